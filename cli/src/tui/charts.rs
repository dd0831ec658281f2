//! A voltage, a current and a temperature over time, from the most telling field that has been heard.

use std::collections::VecDeque;
use std::time::Duration;

use model::decimal::Decimal;
use model::message::Label;
use model::phrases::printable;
use model::schema::CHARTED;

/// One column a second, for the widest terminal.
const HISTORY_SECONDS: usize = 300;

pub struct Chart {
    pub title: String,
    pub unit: &'static str,
    /// Which of the schema's charted fields is drawn.
    field: usize,
    /// The last value of each second that had one.
    pub history: VecDeque<(u64, Decimal)>,
}

pub struct Charts {
    fields: Vec<Label>,
    pub all: [Chart; 3],
}

fn title(name: &str) -> String {
    let mut letters = name.chars();
    let title: String = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    printable(&title).into()
}

impl Charts {
    pub fn new(fields: Vec<Label>) -> Self {
        let chart = |(name, unit)| Chart { title: title(name), unit, field: usize::MAX, history: VecDeque::new() };
        Self { fields, all: CHARTED.map(chart) }
    }

    pub fn add(&mut self, time: Duration, field: usize, value: Decimal) {
        let label = &self.fields[field];
        let Some(chart) = self.all.iter_mut().find(|chart| chart.unit == label.unit && field <= chart.field) else {
            return;
        };
        if field < chart.field {
            (chart.field, chart.title) = (field, title(&label.name));
            chart.history.clear();
        }
        chart.history.pop_back_if(|(second, _)| *second == time.as_secs());
        if chart.history.len() == HISTORY_SECONDS {
            chart.history.pop_front();
        }
        chart.history.push_back((time.as_secs(), value));
    }
}
