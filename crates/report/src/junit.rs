//! JUnit XML, for CI systems. An inconclusive case is an error there, so that it never shows green.

use model::error::{Error, Result};
use model::phrases::printable;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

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

pub fn render(suite: &str, cases: &[Row]) -> Result<String> {
    let mut tests = TestSuite::new(suite);
    for case in cases {
        let mut status = match case.status {
            Status::Passed => TestCaseStatus::success(),
            Status::Failed => TestCaseStatus::non_success(NonSuccessKind::Failure),
            Status::Inconclusive => TestCaseStatus::non_success(NonSuccessKind::Error),
            Status::Skipped => TestCaseStatus::skipped(),
        };
        let reason = printable(&case.reason).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
        status.set_message(&reason);
        let mut test = TestCase::new(&case.name, status);
        test.set_classname(format!("protosniff.{suite}")).set_system_out(&reason);
        tests.add_test_case(test);
    }
    let mut report = Report::new("protosniff");
    report
        .add_test_suite(tests)
        .to_string()
        .map_err(|error| Error::new(format!("cannot write JUnit XML: {error}"), "use report.json"))
}
