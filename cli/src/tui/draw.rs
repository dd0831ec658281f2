//! The layout. Nothing depends on colour alone.

use std::time::Duration;

use model::dashboard::{Emphasis, Panel};
use model::decimal::Decimal;
use model::meaning::Part;
use model::phrases::{count, printable};
use model::stream::Sort;
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Borders, Paragraph, Sparkline, Wrap};

use super::charts::Chart;
use super::controls::Controls;
use super::frames::Row;
use super::state::Model;

const SNIFF_KEYS: &str = "q quit  space pause  ↑↓ PgUp PgDn Home scroll  End follow";
const EMULATE_KEYS: &str = "q quit  space pause  ↑↓ scroll  ←→ pick  +- change  ][ by ten  1-8 faults";
/// Narrower than this, the bytes give way to the words.
const WIDE_ENOUGH_FOR_BYTES: u16 = 80;
/// The list shows this many characters of a record's bytes.
const BYTES_WIDTH: usize = 26;

pub fn draw(frame: &mut Frame, model: &mut Model, now: Duration) {
    let control_rows = if model.controls.is_some() { 2 } else { 0 };
    let warning_rows = model.warning.as_ref().map_or(0, |_| 3);
    let dashboard = model.dashboard.panels(now);
    let panel_rows = panel_rows(&dashboard, frame.area());
    let rows = [
        Length(1),
        Length(4),
        Length(panel_rows),
        Length(control_rows),
        Length(1),
        Length(warning_rows),
        Fill(1),
        Length(1),
    ];
    let [title, charts, panels, controls, status, warning, list, keys] = Layout::vertical(rows).areas(frame.area());

    let [name, clock] = Layout::horizontal([Fill(1), Length(9)]).areas(title);
    frame.render_widget(model.title.as_str().bold(), name);
    frame.render_widget(Line::from(format!("{} s", now.as_secs())).right_aligned(), clock);
    model.charts.all.iter().zip(thirds(charts)).for_each(|(values, area)| chart(frame, area, values, now));
    let [left, middle, right] = thirds(panels);
    let areas = Layout::horizontal(vec![Fill(1); dashboard.len()]).split(left.union(middle));
    dashboard.into_iter().zip(&*areas).for_each(|(panel, area)| frame.render_widget(dashboard_panel(panel), *area));
    frame.render_widget(counts(model), right);
    if let Some(settings) = &model.controls {
        frame.render_widget(Paragraph::new(vec![values(settings), faults(settings)]), controls);
    }
    frame.render_widget(model.status.as_str().bold(), status);
    let message = Paragraph::new(model.warning.as_deref().unwrap_or_default());
    frame.render_widget(message.wrap(Wrap { trim: true }).yellow(), warning);
    frame_list(frame, list, model);
    frame.render_widget(if model.controls.is_some() { EMULATE_KEYS } else { SNIFF_KEYS }.dim(), keys);
}

fn thirds(area: Rect) -> [Rect; 3] {
    Layout::horizontal([Fill(1); 3]).areas(area)
}

/// One column a second, scaled to the range that is showing. A second without a value is blank.
fn chart(frame: &mut Frame, area: Rect, Chart { title, unit, history, .. }: &Chart, now: Duration) {
    let width = u64::from(area.width.saturating_sub(2));
    let first = (now.as_secs() + 1).saturating_sub(width);
    let showing = || history.iter().filter(|(second, _)| *second >= first);
    let values = || showing().map(|(_, value)| *value);
    let latest = history.back().map_or("- ".into(), |(_, value)| format!("{value} {unit} "));
    let mut block = Block::bordered().title(Line::from(vec![format!(" {title} ").into(), latest.bold()]));
    let (low, high) = values().min().zip(values().max()).unwrap_or_default();
    if low != high {
        block = block.title_bottom(format!(" {low} {unit} to {high} {unit} "));
    }
    // Two rows of eighths. The lowest value keeps a sliver, and a steady one stands at half height.
    let share = |value: Decimal| (value.to_f64() - low.to_f64()) / (high.to_f64() - low.to_f64());
    let height = |value| if low == high { 8 } else { (share(value) * 15.0) as u64 + 1 };
    let bars = (first..first + width).map(|column| showing().find(|(second, _)| *second == column));
    let bars = bars.map(|heard| heard.map_or(0, |(_, value)| height(*value)));
    frame.render_widget(Sparkline::default().block(block).data(bars).max(16).style(Color::Green), area);
}

/// A lone panel wraps its lines, and grows for them up to a third of the screen.
fn panel_rows(dashboard: &[Panel], screen: Rect) -> u16 {
    let [only] = dashboard else { return 5 };
    // Wrapping at words wastes the ends of lines.
    let width = (usize::from(screen.width) * 2 / 3).saturating_sub(8).max(1);
    let rows: usize = only.lines.iter().map(|(_, text)| text.chars().count().div_ceil(width)).sum();
    (rows + 2).min(usize::from(screen.height / 3)).max(5) as u16
}

fn panel(title: String, lines: impl IntoIterator<Item = Line<'static>>) -> Paragraph<'static> {
    Paragraph::new(Vec::from_iter(lines)).block(Block::bordered().title(format!(" {title} ")))
}

fn dashboard_panel(Panel { title, lines }: Panel) -> Paragraph<'static> {
    let line = |(emphasis, text): (Emphasis, String)| match emphasis {
        Emphasis::Faint => text.dim().into(),
        Emphasis::Plain => text.into(),
        Emphasis::Strong => text.bold().into(),
    };
    panel(title, lines.into_iter().map(line)).wrap(Wrap { trim: false })
}

fn counts(model: &Model) -> Paragraph<'static> {
    let counts = &model.counts;
    let rows = [
        ("bad checksums", counts.bad_checksums),
        ("noise bytes", counts.noise_bytes),
        ("with warnings", counts.with_warnings),
    ];
    let line = |(name, count): (&str, u64)| {
        Line::styled(format!(" {name:<14}{count:>9}"), if count > 0 { Color::Yellow } else { Color::Reset })
    };
    panel(format!("Errors, {}", count(counts.gaps, "gap")), rows.map(line))
}

fn values(controls: &Controls) -> Line<'static> {
    let spans = controls.knobs.iter().enumerate().flat_map(|(index, knob)| {
        let value = format!("{} {}", knob.value, printable(&knob.unit));
        let value =
            if index == controls.selected { format!("[{value}]").reversed() } else { format!(" {value} ").into() };
        [printable(&knob.lead).to_string().into(), value]
    });
    spans.collect()
}

fn faults(controls: &Controls) -> Line<'static> {
    let spans = controls.faults.iter().zip(1..).flat_map(|(&(fault, is_on), number)| {
        [
            if is_on { format!("{number}*{fault}").red().reversed() } else { format!("{number} {fault}").dim() },
            " ".into(),
        ]
    });
    spans.collect()
}

fn frame_list(frame: &mut Frame, area: Rect, model: &mut Model) {
    let paused = model.list.paused().map(|newer| format!("PAUSED, {newer} newer ")).unwrap_or_default();
    let title = vec![format!("─ Frames: {} ", model.counts.frames).into(), paused.yellow().bold()];
    let block = Block::new().borders(Borders::TOP).title(title);
    let rows = model.list.window(block.inner(area).height.into());
    let lines: Vec<_> = rows.map(|row| row_line(row, area.width)).collect();
    frame.render_widget(Paragraph::new(lines).block(block), area);
}

fn row_line(row: &Row, width: u16) -> Line<'static> {
    let stamp = |time: Duration| format!("{:8.3} ", time.as_secs_f64()).dim();
    let record = match row {
        Row::Record(record) => record,
        Row::Remark(time, text) => return vec![stamp(*time), format!("-- {text}").bold()].into(),
    };
    let style = match record.sort {
        _ if record.has_warnings => Style::new().yellow(),
        Sort::Frame(Part::Statement) => Style::new().green(),
        Sort::Frame(_) => Style::new().cyan(),
        Sort::BadCheck | Sort::BrokenTransfer => Style::new().red().bold(),
        Sort::Noise | Sort::Segment => Style::new().dim(),
    };
    let mut hex = record.medium.show(&record.raw);
    if record.sort != Sort::Noise && hex.len() > BYTES_WIDTH {
        hex.replace_range(BYTES_WIDTH - 2.., "…");
    }
    let (channel, text) = (format!("{:<2} ", record.channel).into(), Span::styled(record.words.clone(), style));
    let mut line = Line::from(vec![stamp(record.time), channel, format!("{hex:<BYTES_WIDTH$} ").dim(), text]);
    // A warning comes last and matters more than the bytes.
    if width < WIDE_ENOUGH_FOR_BYTES || (record.has_warnings && line.width() > width.into()) {
        line.spans.remove(2);
    }
    line
}
