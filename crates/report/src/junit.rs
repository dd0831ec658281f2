//! JUnit XML, for CI systems. An inconclusive case is an error there, so that it never shows green.

use std::io::Write;

use model::error::Result;
use model::phrases::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Passed,
    Failed,
    Inconclusive,
    /// It does not bear on the verdict: a warning, or a check that could not be made.
    Skipped,
}

pub struct Row {
    pub name: String,
    pub status: Status,
    pub reason: String,
}

/// Hands each row to a visitor, so that a long run need not be in memory.
pub type Rows<'a> = &'a dyn Fn(&mut dyn FnMut(Row) -> Result<()>) -> Result<()>;

/// The counts come first in the file, so the rows are visited twice.
pub fn write(out: &mut dyn Write, suite: &str, rows: Rows) -> Result<()> {
    let mut counts = [0_usize; 4];
    rows(&mut |row| {
        counts[row.status as usize] += 1;
        Ok(())
    })?;
    let (tests, [_, failures, errors, skipped]) = (counts.iter().sum::<usize>(), counts);
    let counts = format!(r#"tests="{tests}" skipped="{skipped}" failures="{failures}" errors="{errors}""#);
    let suite = escaped(suite);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<testsuites name="protosniff" {counts}>"#)?;
    writeln!(out, r#"    <testsuite name="{suite}" {counts}>"#)?;
    rows(&mut |row| {
        let (name, reason) = (escaped(&row.name), escaped(&row.reason));
        writeln!(out, r#"        <testcase name="{name}" classname="protosniff.{suite}">"#)?;
        match row.status {
            Status::Passed => {}
            Status::Failed => writeln!(out, r#"            <failure message="{reason}"/>"#)?,
            Status::Inconclusive => writeln!(out, r#"            <error message="{reason}"/>"#)?,
            Status::Skipped => writeln!(out, r#"            <skipped message="{reason}"/>"#)?,
        }
        Ok(writeln!(out, "            <system-out>{reason}</system-out>\n        </testcase>")?)
    })?;
    Ok(writeln!(out, "    </testsuite>\n</testsuites>")?)
}

/// XML cannot hold control characters, U+FFFE or U+FFFF, even as references.
fn escaped(text: &str) -> String {
    maud::html!((printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}"))).into_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_escaped_and_an_inconclusive_case_is_an_error() {
        let row = |status| Row { name: "a\"b".into(), status, reason: "<1 & \u{1b}\u{ffff}".into() };
        let (statuses, mut xml) =
            ([Status::Passed, Status::Inconclusive, Status::Inconclusive, Status::Failed], Vec::new());
        write(&mut xml, "x>", &|visit| statuses.into_iter().map(row).try_for_each(visit)).unwrap();
        let xml = String::from_utf8(xml).unwrap();
        assert!(xml.contains(r#"<testsuite name="x&gt;" tests="4" skipped="0" failures="1" errors="2">"#), "{xml}");
        assert_eq!(xml.matches(r#"<testcase name="a&quot;b" classname="protosniff.x&gt;">"#).count(), 4);
        assert_eq!(xml.matches(r#"<error message="&lt;1 &amp; "#).count(), 2);
        assert!(!xml.contains(['\u{1b}', '\u{ffff}']));
    }
}
