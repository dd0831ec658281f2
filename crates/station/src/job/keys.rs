//! Every key of a job. The parser, the JSON Schema and the test of the manual all read this table.

use model::document::keys::Takes::{self, Flag, List, Number, OneOf, Text, Whole};
use model::document::keys::{Table, table};

pub const ROLES: &[&str] = &["meter", "supply", "other"];
const NAMES: Takes = List(&[Text]);
const BOTH: Takes = Takes::Table("words");

pub const FILE: Table = table! {
    name: "file", required: &["version", "suites", "profile", "fixture"];
    "version" [Whole] "The version of this format: 1.";
    "id" [Text] "What its runs and reports are filed under. The default is the name of its file.";
    "suites" [NAMES, Text] "The suites that each sample gets, in order.";
    "standards" [NAMES, Text] "The standards to cite. The default is the first that has each suite.";
    "profile" [Text] "A built-in profile, or a file.";
    "protocol" [Text] "A built-in protocol, or a file. The default is Appendix A.";
    "key" [Text] "A file with the protocol's key.";
    "method" [OneOf(&["a", "b"])] "The method of charge. The default is b.";
    "strict" [Flag] "Advisory cases decide the verdict too.";
    "lang" [OneOf(&["en", "zh"])] "The language to use when --lang is not given.";
    "shifts" [NAMES] "The times of day at which the shifts begin. The default is one shift from midnight.";
    "fixture" [List(&[Takes::Table("fixture")]), Takes::Table("fixture")] "A place where a sample is connected.";
    "report" [Takes::Table("report")] "The report itself.";
    "lab" [Takes::Table("lab")] "Who tests.";
    "customer" [Takes::Table("customer")] "For whom.";
    "product" [Takes::Table("product")] "What the samples are.";
    "conditions" [Takes::Table("conditions")] "The room during the tests.";
    "instrument" [List(&[Takes::Table("instrument")]), Takes::Table("instrument")] "An instrument and its calibration.";
    "sample" [List(&[Takes::Table("sample")]), Takes::Table("sample")] "A sample that is expected, or that differs from the product.";
};

pub const FIXTURE: Table = table! {
    name: "fixture";
    "name" [Text, Whole] "What --fixture and the results call it. The default is its place in the file, from 1.";
    "port" [Text] "The sample's port.";
    "through" [Text] "The port of the pack's own charger, if that does the talking.";
    "meter" [Text] "The ammeter: a serial port, tcp://HOST:PORT or ask.";
    "supply" [Text] "The switch of the power: a serial port, tcp://HOST:PORT or ask.";
    "suites" [NAMES, Text] "Those of the job's suites that it is wired for. The default is all.";
};

pub const REPORT: Table = table! {
    name: "report";
    "number" [Text, Whole, BOTH] "The report's number, which heads every page.";
    "title" [Text, BOTH] "A title in place of ours.";
    "deviations" [Text, BOTH] "The lab's additions to the method, deviations and exclusions, or that there are none.";
    "decision_rule" [Text, BOTH] "What was agreed with the customer on the decision rule. It is printed, and changes no verdict.";
    "print_protocol" [Flag] "The annex has the profile, the protocol's description and the frames that were sent.";
};

pub const LAB: Table = table! {
    name: "lab";
    "name" [Text, BOTH] "The laboratory.";
    "address" [Text, BOTH] "Its address.";
    "location" [Text, BOTH] "Where the tests were done.";
    "accreditation" [Text, BOTH] "Its accreditation, if it has one.";
    "tested_by" [Text, BOTH] "Who signs as the tester. The default is the operators of the runs.";
    "reviewed_by" [Text, BOTH] "Who signs as the reviewer.";
    "approved_by" [Text, BOTH] "Who authorises the report.";
};

pub const CUSTOMER: Table = table! {
    name: "customer";
    "name" [Text, BOTH] "The customer.";
    "address" [Text, BOTH] "Its address.";
    "contact" [Text, Whole, BOTH] "How to reach it.";
    "supplied" [Text, BOTH] "Which facts came from the customer.";
};

pub const PRODUCT: Table = table! {
    name: "product";
    "description" [Text, BOTH] "What the product is.";
    "model" [Text, Whole, BOTH] "Its model.";
    "maker" [Text, BOTH] "Who makes it.";
    "condition" [Text, BOTH] "The condition in which the samples came.";
    "received" [Text] "The day on which they came.";
};

pub const CONDITIONS: Table = table! {
    name: "conditions";
    "temperature" [Number, List(&[Number])] "In °C: one value, or the lowest and the highest.";
    "humidity" [Number, List(&[Number])] "In percent: one value, or the lowest and the highest.";
};

pub const INSTRUMENT: Table = table! {
    name: "instrument", required: &["name"];
    "name" [Text, BOTH] "Its make and model.";
    "role" [OneOf(ROLES)] "The default is meter, whose accuracy is held to the standard's.";
    "fixture" [Text, Whole] "The fixture that it serves. The default is all.";
    "serial" [Text, Whole, BOTH] "Its serial or inventory number.";
    "accuracy_percent" [Number] "Its accuracy, as ± percent.";
    "uncertainty" [Number] "A meter's expanded uncertainty (k = 2) near the current threshold, in A.";
    "calibration_due" [Text] "The last day of its calibration.";
};

pub const SAMPLE: Table = table! {
    name: "sample", required: &["id"];
    "id" [Text, Whole] "What is scanned, or given to --sample.";
    "label" [Text, BOTH] "A corrected name, which the report prints beside the id.";
    "condition" [Text, BOTH] "Its condition, in place of the product's.";
    "received" [Text] "The day on which it came, in place of the product's.";
    "suites" [NAMES, Text] "Those of the job's suites that it gets. The default is all.";
};

pub const WORDS: Table = table! {
    name: "words", required: &["en", "zh"];
    "en" [Text] "In English.";
    "zh" [Text] "In Chinese.";
};

pub const TABLES: &[&Table] =
    &[&FILE, &FIXTURE, &REPORT, &LAB, &CUSTOMER, &PRODUCT, &CONDITIONS, &INSTRUMENT, &SAMPLE, &WORDS];

pub fn json_schema() -> String {
    model::document::keys::json_schema(format!("A protosniff job, version {}", super::VERSION), TABLES)
}
