//! JUnit XML, for CI systems. An inconclusive case is an error there, so that it never shows green.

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

pub fn render(suite: &str, cases: &[Row]) -> String {
    let count = |status| cases.iter().filter(|case| case.status == status).count();
    let [skipped, failures, errors] = [Status::Skipped, Status::Failed, Status::Inconclusive].map(count);
    let counts = format!(r#"tests="{}" skipped="{skipped}" failures="{failures}" errors="{errors}""#, cases.len());
    let suite = escaped(suite);
    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.into(),
        format!(r#"<testsuites name="protosniff" {counts}>"#),
        format!(r#"    <testsuite name="{suite}" {counts}>"#),
    ];
    for case in cases {
        let (name, reason) = (escaped(&case.name), escaped(&case.reason));
        let element = match case.status {
            Status::Passed => None,
            Status::Failed => Some("failure"),
            Status::Inconclusive => Some("error"),
            Status::Skipped => Some("skipped"),
        };
        lines.push(format!(r#"        <testcase name="{name}" classname="protosniff.{suite}">"#));
        lines.extend(element.map(|element| format!(r#"            <{element} message="{reason}"/>"#)));
        lines.push(format!("            <system-out>{reason}</system-out>\n        </testcase>"));
    }
    lines.join("\n") + "\n    </testsuite>\n</testsuites>\n"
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
        let xml = render("x>", &[Status::Passed, Status::Inconclusive, Status::Inconclusive, Status::Failed].map(row));
        assert!(xml.contains(r#"<testsuite name="x&gt;" tests="4" skipped="0" failures="1" errors="2">"#), "{xml}");
        assert_eq!(xml.matches(r#"<testcase name="a&quot;b" classname="protosniff.x&gt;">"#).count(), 4);
        assert_eq!(xml.matches(r#"<error message="&lt;1 &amp; "#).count(), 2);
        assert!(!xml.contains(['\u{1b}', '\u{ffff}']));
    }
}
