//! What a report says that no run can know: who tested what, for whom, and under which conditions.

use std::collections::BTreeMap;

use lab::conformity::Conditions;
use lab::standards::Standard;
use lab::suite::Suite;
use model::text::Text;

#[derive(Clone, Default)]
pub struct Details {
    /// By the key of an [`Entry`].
    pub entries: BTreeMap<String, Text>,
    /// What each sample is to be tested for.
    pub tests: Vec<(Suite, Option<Standard>)>,
    pub samples: Vec<Sample>,
    pub conditions: Conditions,
    /// The profile, the description and the frames may hold a maker's secrets.
    pub prints_protocol: bool,
}

/// How one sample differs from the product.
#[derive(Clone, Default)]
pub struct Sample {
    pub id: String,
    /// A corrected name, printed in place of the id that the sample was tested under.
    pub label: Option<Text>,
    pub condition: Option<Text>,
    pub received: Option<Text>,
    /// Empty for all.
    pub suites: Vec<Suite>,
}

impl Sample {
    pub fn identity(&self) -> &str {
        self.label.as_ref().map_or(&self.id, |label| &label.en)
    }
}

pub struct Entry {
    /// Its table and its key in a job.
    pub key: &'static str,
    label: [&'static str; 2],
    /// Without it, the report has a blank.
    pub is_needed: bool,
}

const fn needed(key: &'static str, en: &'static str, zh: &'static str) -> Entry {
    Entry { key, label: [en, zh], is_needed: true }
}

const fn optional(key: &'static str, en: &'static str, zh: &'static str) -> Entry {
    Entry { is_needed: false, ..needed(key, en, zh) }
}

pub const ENTRIES: [Entry; 22] = [
    needed("report.number", "Report number", "报告编号"),
    optional("report.title", "Title", "标题"),
    needed("report.deviations", "Stated by the lab", "实验室说明"),
    optional("report.decision_rule", "Agreed with the customer", "与委托方的约定"),
    needed("lab.name", "Laboratory", "检测机构"),
    needed("lab.address", "Address", "地址"),
    needed("lab.location", "Place of test", "检测地点"),
    optional("lab.accreditation", "Accreditation", "资质认可"),
    needed("lab.tested_by", "Tested by", "主检"),
    needed("lab.reviewed_by", "Reviewed by", "审核"),
    needed("lab.approved_by", "Approved by", "批准"),
    needed("customer.name", "Customer", "委托单位"),
    optional("customer.address", "Customer's address", "委托单位地址"),
    needed("customer.contact", "Contact", "联系方式"),
    needed("customer.supplied", "Facts from the customer", "委托方提供的信息"),
    needed("product.description", "Product", "样品名称"),
    needed("product.model", "Model", "型号规格"),
    optional("product.maker", "Maker", "生产单位"),
    needed("product.condition", "Condition", "样品状态"),
    needed("product.received", "Received", "收样日期"),
    needed("conditions.temperature", "Ambient temperature", "环境温度"),
    needed("conditions.humidity", "Relative humidity", "相对湿度"),
];

impl Entry {
    pub fn label(&self) -> Text {
        Text { en: self.label[0].into(), zh: self.label[1].into() }
    }
}

impl Details {
    pub fn get(&self, key: &str) -> Option<&Text> {
        self.entries.get(key)
    }

    /// By its id, or by its corrected name.
    pub fn sample(&self, name: &str) -> Option<&Sample> {
        let by_label = || self.samples.iter().find(|sample| sample.identity() == name);
        self.samples.iter().find(|sample| sample.id == name).or_else(by_label)
    }

    /// Tries that were made under a wrong name and under the right one are those of one sample.
    pub fn identity<'a>(&'a self, id: &'a str) -> &'a str {
        self.samples.iter().find(|sample| sample.id == id).map_or(id, Sample::identity)
    }

    /// Whether a sample is meant to get this suite.
    pub fn plans(&self, id: &str, suite: Suite) -> bool {
        self.sample(id).is_none_or(|sample| sample.suites.is_empty() || sample.suites.contains(&suite))
    }

    pub fn condition_of(&self, id: &str) -> Option<&Text> {
        self.sample(id).and_then(|sample| sample.condition.as_ref()).or(self.get("product.condition"))
    }

    pub fn receipt_of(&self, id: &str) -> Option<&Text> {
        self.sample(id).and_then(|sample| sample.received.as_ref()).or(self.get("product.received"))
    }
}
