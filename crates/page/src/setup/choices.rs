//! What the forms offer: the folder's files, the computer's ports, and what is built in.

use axum::Json;
use axum::extract::State;
use hardware::link::serial;
use lab::sim::{Class, QUIRKS, device_name};
use lab::standards::{Standard, clauses};
use lab::suite::{Duty, Suite};
use model::profile::{builtin, instruments};
use model::side::Side;
use model::text::{Text, text};
use serde_json::{Value, json};
use station::job::{Placed, Wiring};

use crate::kinds::{Kind, names};
use crate::reply::{Reply, blocking};
use crate::served::Served;

/// Its keys are part of the HTTP interface.
pub async fn jobs(State(served): State<Served>) -> Reply {
    let fixture = |Placed { value, .. }: &Placed<Wiring>| json!({ "name": value.name, "port": value.port.as_ref().map(ToString::to_string), "simulated": value.is_simulated() });
    blocking(move || {
        let job = |name: String| match served.job(&name) {
            Ok(job) => {
                let suites: Vec<_> = job.steps.iter().map(|step| step.value.0).collect();
                json!({ "name": name, "suites": suites, "fixtures": job.fixtures.iter().map(fixture).collect::<Value>() })
            }
            Err(refusal) => json!({ "name": name, "suites": [], "fixtures": [], "refusal": refusal }),
        };
        Ok(Json(json!({ "folder": served.root().to_string_lossy(), "jobs": names(&served, Kind::Job, &[]).into_iter().map(job).collect::<Value>() })))
    })
    .await
}

pub async fn ports() -> Reply {
    blocking(|| {
        let port = |port| json!({ "about": Text::translated(serial::about(&port)), "name": port.port_name });
        Ok(Json(json!({ "ports": serial::list()?.into_iter().map(port).collect::<Value>() })))
    })
    .await
}

fn simulated(side: Side) -> Vec<Value> {
    let device = device_name(side);
    let sound = json!({ "name": format!("sim:{device}"), "group": "sound", "about": text!("is sound", "完好") });
    let quirks = QUIRKS.iter().filter(|about| about.suits(side)).map(|about| {
        let group = match about.class {
            Class::Habit => "sound",
            Class::Recognition | Class::Flaw(_) => "flawed",
            Class::Weakness | Class::Hidden => "weak",
            Class::Inconclusive => "trouble",
        };
        json!({ "name": format!("sim:{device}-{}", about.name), "group": group, "about": Text::translated(about.text) })
    });
    [sound].into_iter().chain(quirks).collect()
}

pub async fn choices(State(served): State<Served>) -> Reply {
    let suite = |suite: Suite| {
        let duty = match suite.duty() {
            Duty::Charging => "charging",
            Duty::Mains => "mains",
            Duty::Load => "load",
        };
        json!({ "name": suite, "title": suite.title(), "duty": duty, "beyond_limits": clauses::has(suite) })
    };
    blocking(move || {
        Ok(Json(json!({
            "suites": Suite::ALL.map(suite),
            "standards": Standard::ALL.map(|standard| json!({ "name": standard, "title": standard.document() })),
            "profiles": names(&served, Kind::Profile, builtin::ALL),
            "protocols": names(&served, Kind::Description, describe::builtin::ALL),
            "keys": served.list(".", &["key"]),
            "meters": instruments::presets().collect::<Value>(),
            "supplies": instruments::presets().filter(|name| !instruments::is_meter_only(name)).collect::<Value>(),
            "simulated": ([Side::Battery, Side::Charger].map(simulated).concat()),
        })))
    })
    .await
}
