//! The layout. Nothing depends on colour alone.

use std::time::Duration;

use protosniff_protocol::{Basic, Flag, RecordKind};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Borders, Paragraph, Sparkline, Wrap};

use super::controls::Controls;
use super::frames::Row;
use super::model::Model;
use super::stage::Stage;
use crate::console::spaced_hex;
use crate::engine::appendix_a::vocabulary::Vocabulary;
use crate::report::records::describe;

const SNIFF_KEYS: &str = "q quit  space pause  ↑↓ PgUp PgDn Home scroll  End follow";
const EMULATE_KEYS: &str = "q quit  space pause  ↑↓ scroll  ←→ pick  +- change  ][ by ten  1-8 faults";
/// Narrower than this, the bytes give way to the words.
const WIDE_ENOUGH_FOR_BYTES: u16 = 80;

/// A title, the word on the wire, and the value in words.
type Quantity = (&'static str, fn(&Basic) -> u16, fn(&Basic) -> String);

const QUANTITIES: [Quantity; 3] = [
    ("Voltage", |basic| basic.voltage.hundredths(), |basic| basic.voltage.to_string()),
    ("Current", |basic| basic.current.hundredths(), |basic| basic.current.to_string()),
    ("Temperature", |basic| basic.temperature.raw().into(), |basic| basic.temperature.to_string()),
];

pub fn draw(frame: &mut Frame, model: &mut Model, now: Duration) {
    let control_rows = if model.controls.is_some() { 2 } else { 0 };
    let warning_rows = model.warning.as_ref().map_or(0, |_| 3);
    let rows =
        [Length(1), Length(4), Length(5), Length(control_rows), Length(1), Length(warning_rows), Fill(1), Length(1)];
    let [title, charts, panels, controls, status, warning, list, keys] = Layout::vertical(rows).areas(frame.area());

    let [name, clock] = Layout::horizontal([Fill(1), Length(9)]).areas(title);
    frame.render_widget(model.title.as_str().bold(), name);
    frame.render_widget(Line::from(format!("{} s", now.as_secs())).right_aligned(), clock);
    for (quantity, area) in QUANTITIES.into_iter().zip(thirds(charts)) {
        chart(frame, area, model, quantity, now);
    }
    let contents = [limits(model), handshake(model, now), counts(model)];
    contents.into_iter().zip(thirds(panels)).for_each(|(panel, area)| frame.render_widget(panel, area));
    if let Some(settings) = &mut model.controls {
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

/// One column a second, scaled to the range that is showing. A second without a request is blank.
fn chart(frame: &mut Frame, area: Rect, model: &Model, (title, word, text): Quantity, now: Duration) {
    let width = u64::from(area.width.saturating_sub(2));
    let first = (now.as_secs() + 1).saturating_sub(width);
    let showing = || model.history.iter().filter(|(second, _)| *second >= first);
    let requests = || showing().map(|(_, basic)| basic);
    let latest = model.history.back().map_or("-".into(), |(_, basic)| text(basic));
    let mut block = Block::bordered().title(Line::from(vec![format!(" {title} ").into(), (latest + " ").bold()]));
    let range = requests().min_by_key(|basic| word(basic)).zip(requests().max_by_key(|basic| word(basic)));
    if let Some((low, high)) = range.filter(|(low, high)| word(low) != word(high)) {
        block = block.title_bottom(format!(" {} to {} ", text(low), text(high)));
    }
    let (low, high) = range.map_or((0, 0), |(low, high)| (word(low), word(high)));
    // Two rows of eighths. The lowest value keeps a sliver, and a steady one stands at half height.
    let height = |basic| (u64::from(word(basic) - low) * 15).checked_div((high - low).into()).map_or(8, |up| up + 1);
    let bars = (first..first + width).map(|column| showing().find(|(second, _)| *second == column));
    let bars = bars.map(|request| request.map_or(0, |(_, basic)| height(basic)));
    frame.render_widget(Sparkline::default().block(block).data(bars).max(16).style(Color::Green), area);
}

fn panel(title: String, lines: impl IntoIterator<Item = Line<'static>>) -> Paragraph<'static> {
    Paragraph::new(Vec::from_iter(lines)).block(Block::bordered().title(format!(" {title} ")))
}

fn limits(model: &Model) -> Paragraph<'static> {
    let text = |index: usize| {
        let scale = model.words.flags.get(Flag::LIMITS[index].code())?.scale.as_ref()?;
        Some(format!("{} {}", scale.value(model.limits[index]?), scale.unit))
    };
    let texts = [0, 2, 4].map(|min| [min, min + 1].map(|index| text(index).unwrap_or("?".into())));
    panel("Charger's limits".into(), texts.map(|[min, max]| format!("{min:>9} to {max}").into()))
}

fn handshake(model: &Model, now: Duration) -> Paragraph<'static> {
    let reached = model.progress.stage(now, model.timeout);
    let chemistry = model.history.back().map(|(_, basic)| model.words.chemistry_name(basic.chemistry));
    let stages = [
        (Stage::Querying, format!("queries ({} of 6 known)", model.limits.iter().flatten().count())),
        (Stage::Setting, "settings".into()),
        (Stage::Requesting, chemistry.map_or("requests".into(), |name| format!("requests ({name})"))),
    ];
    let line = |(stage, text): (Stage, String)| {
        Line::from(if stage == reached { format!("> {text}").bold() } else { format!("  {text}").dim() })
    };
    panel(if reached == Stage::Silent { "Handshake: silent" } else { "Handshake" }.into(), stages.map(line))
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
    panel(format!("Errors, {}", crate::console::count(counts.gaps, "gap")), rows.map(line))
}

fn values(controls: &mut Controls) -> Line<'static> {
    let selected = controls.selected;
    let spans = controls.values().into_iter().enumerate().flat_map(|(index, (words, value))| {
        [words.into(), if index == selected { format!("[{value}]").reversed() } else { format!(" {value} ").into() }]
    });
    spans.collect::<Vec<Span>>().into()
}

fn faults(controls: &Controls) -> Line<'static> {
    let spans = controls.faults.iter().zip(1..).flat_map(|(&(fault, is_on), number)| {
        let name = fault.name();
        [if is_on { format!("{number}*{name}").red().reversed() } else { format!("{number} {name}").dim() }, " ".into()]
    });
    spans.collect()
}

fn frame_list(frame: &mut Frame, area: Rect, model: &mut Model) {
    let paused = model.list.paused().map(|newer| format!("PAUSED, {newer} newer ")).unwrap_or_default();
    let title = vec![format!("─ Frames: {} ", model.counts.frames).into(), paused.yellow().bold()];
    let block = Block::new().borders(Borders::TOP).title(title);
    let rows = model.list.window(block.inner(area).height.into());
    let lines: Vec<_> = rows.map(|row| row_line(row, &model.words, area.width)).collect();
    frame.render_widget(Paragraph::new(lines).block(block), area);
}

fn row_line(row: &Row, words: &Vocabulary, width: u16) -> Line<'static> {
    let stamp = |time: Duration| format!("{:8.3} ", time.as_secs_f64()).dim();
    let heard = match row {
        Row::Record(heard) => heard,
        Row::Remark(time, text) => return vec![stamp(*time), format!("-- {text}").bold()].into(),
    };
    let entry = heard.entry();
    let has_warnings = entry.warnings().next().is_some();
    let style = match entry.kind {
        RecordKind::Frame { .. } if has_warnings => Style::new().yellow(),
        RecordKind::Frame { frame: protosniff_protocol::Frame::Basic(_), .. } => Style::new().green(),
        RecordKind::Frame { .. } => Style::new().cyan(),
        RecordKind::BadChecksum { .. } => Style::new().red().bold(),
        _ => Style::new().dim(),
    };
    let (channel, text) = (format!("{:<2} ", entry.channel).into(), Span::styled(describe(&entry, words), style));
    let mut line = Line::from(vec![stamp(heard.time), channel, format!("{:<26} ", spaced_hex(entry.raw)).dim(), text]);
    // A warning comes last and matters more than the bytes.
    if width < WIDE_ENOUGH_FOR_BYTES || (has_warnings && line.width() > width.into()) {
        line.spans.remove(2);
    }
    line
}
