//! Reads what a job says for its report.

use std::ops::RangeInclusive;

use jiff::civil::Date;
use lab::conformity::Instrument;
use lab::suite::Suite;
use model::document::{Node, Table};
use model::encoding::with_ascii_twins;
use model::error::Result;
use model::phrases::excerpt;
use model::text::{Text, text};
use report::certificate::{Details, Sample};

use super::{Placed, Wiring, keys, some_of};

pub fn read(file: &Table, suites: &[Suite], fixtures: &[Placed<Wiring>]) -> Result<Details> {
    let mut details = Details::default();
    details.conditions.fixtures = fixtures.iter().map(|fixture| fixture.value.name.clone()).collect();
    for kind in [&keys::REPORT, &keys::LAB, &keys::CUSTOMER, &keys::PRODUCT, &keys::CONDITIONS] {
        for (key, node) in file.read(kind.name, |node| node.table(kind))?.into_iter().flat_map(|table| table.known) {
            let entry = match key {
                "print_protocol" => {
                    details.prints_protocol = node.flag()?;
                    None
                }
                "temperature" => {
                    details.conditions.temperature = span(node, -60.0..=90.0)?;
                    details.conditions.temperature.map(|span| in_words(span, "°C"))
                }
                "humidity" => span(node, 0.0..=100.0)?.map(|span| in_words(span, "%")),
                "received" => date(node)?.map(Text::untranslated),
                _ => words(node)?,
            };
            details.entries.extend(entry.map(|entry| (format!("{}.{key}", kind.name), entry)));
        }
    }
    details.conditions.instruments =
        file.list("instrument").map(|node| instrument(node, fixtures)).collect::<Result<_>>()?;
    for node in file.list("sample") {
        let table = node.table(&keys::SAMPLE)?;
        let named = table.need("id", "\"SN 0001\"")?;
        let id = named.typed()?.trim().to_owned();
        if details.samples.iter().any(|earlier| earlier.id == id) {
            return Err(named.fault(format!("the sample `{}` is listed twice", excerpt(&id)), "take one out"));
        }
        details.samples.push(Sample {
            id,
            label: table.read("label", words)?.flatten(),
            condition: table.read("condition", words)?.flatten(),
            received: table.read("received", date)?.flatten().map(Text::untranslated),
            suites: some_of(&table, suites)?,
        });
    }
    Ok(details)
}

fn instrument(node: Node, fixtures: &[Placed<Wiring>]) -> Result<Instrument> {
    let table = node.table(&keys::INSTRUMENT)?;
    let names = fixtures.iter().map(|fixture| &*fixture.value.name);
    let name = table.need("name", "\"its make and model\"")?;
    let fixture = |node: Node| Ok(fixtures[node.find("there is no fixture", names)?].value.name.clone());
    Ok(Instrument {
        name: words(name)?.ok_or_else(|| name.fault("the instrument has no name", "give its make and model"))?,
        serial: table.read("serial", words)?.flatten(),
        is_meter: table.read("role", |node| node.choice(keys::ROLES))?.is_none_or(|role| role == "meter"),
        fixture: table.read("fixture", fixture)?,
        accuracy_percent: table.read("accuracy_percent", |node| number(node, &(0.0..=100.0)))?,
        uncertainty: table.read("uncertainty", |node| number(node, &(0.0..=100.0)))?,
        calibration_due: table.read("calibration_due", date)?.flatten(),
    })
}

/// One text for both languages, or one for each. `None` if it is left empty.
fn words(node: Node) -> Result<Option<Text>> {
    let plain = |node: Node| Ok(node.typed()?.split_whitespace().collect::<Vec<_>>().join(" "));
    let [en, zh]: [Result<String>; 2] = match node.is_table() {
        true => {
            let both = node.table(&keys::WORDS)?;
            ["en", "zh"].map(|lang| both.need(lang, "\"...\"").and_then(plain))
        }
        false => [plain(node), plain(node)],
    };
    match (en?, zh?) {
        (en, zh) if en.is_empty() != zh.is_empty() => Err(node.fault("one language is empty", "fill in both")),
        (en, zh) => Ok((!en.is_empty()).then_some(Text { en, zh })),
    }
}

/// The year comes first, since 03/04 is not the same day everywhere: 2027-03-04, 2027/3/4 or 2027年3月4日.
fn date(node: Node) -> Result<Option<Date>> {
    let typed = with_ascii_twins(node.typed()?.trim());
    let date = match typed.split(['-', '/', '.', '年', '月', '日']).filter(|part| !part.is_empty()).collect::<Vec<_>>()
        [..]
    {
        [] => return Ok(None),
        [year, month, day] if year.len() == 4 => {
            (|| Date::new(year.parse().ok()?, month.trim().parse().ok()?, day.trim().parse().ok()?).ok())()
        }
        _ => None,
    };
    let refuse = || node.fault(format!("`{}` is no date", excerpt(&typed)), "write the year first, as \"2027-03-04\"");
    date.map(Some).ok_or_else(refuse)
}

fn number(node: Node, range: &RangeInclusive<f64>) -> Result<f64> {
    let (number, hint) = (node.decimal()?.to_f64(), format!("give a number from {} to {}", range.start(), range.end()));
    if range.contains(&number) { Ok(number) } else { Err(node.fault(format!("{number} is not allowed here"), hint)) }
}

fn span(node: Node, range: RangeInclusive<f64>) -> Result<Option<(f64, f64)>> {
    match node.list().into_iter().map(|node| number(node, &range)).collect::<Result<Vec<_>>>()?[..] {
        [] => Ok(None),
        [only] => Ok(Some((only, only))),
        [low, high] if low <= high => Ok(Some((low, high))),
        _ => Err(node.fault("this is no range", "write [lowest, highest], with decimal points")),
    }
}

fn in_words((low, high): (f64, f64), unit: &str) -> Text {
    match low == high {
        true => Text::untranslated(format!("{low} {unit}")),
        false => text!("{low} {unit} to {high} {unit}", "{low} {unit}～{high} {unit}"),
    }
}
