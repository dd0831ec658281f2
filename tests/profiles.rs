//! Profiles as people type and save them.

use std::path::Path;
use std::time::Duration;

use appendix_a::AppendixA;
use model::profile::{Profile, builtin};
use model::protocol::Pace;

use crate::fixtures::utf16;
use crate::support::{Scratch, run};

const PACK: &str = "[battery]
name = \"磷酸铁锂\"
chemistry = \"LFP\"
charge_voltage = 16.06  # 伏，最高
max_charge_current = 3
charge_temperature = [-10, 45]
";

#[test]
fn notepads_encodings_give_the_same_values() {
    let windows = PACK.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    for saved in [
        PACK.replace("LFP", "ＬＦＰ").into_bytes(),
        encoding_rs::GBK.encode(&windows).0.into_owned(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        marked.clone().into_bytes(),
    ] {
        let profile = Profile::parse("pack.toml", &saved).unwrap();
        let battery = AppendixA::new(&profile).unwrap().battery;
        assert_eq!(profile.name.as_deref(), Some("磷酸铁锂"));
        assert_eq!((battery.chemistry.code(), battery.charge_voltage.hundredths()), (4, 1606));
        assert_eq!((battery.max_charge_current.hundredths(), battery.charge_temperature.min.celsius()), (300, -10));
    }
}

#[test]
fn mistakes_are_named_with_their_line_and_remedy() {
    for (from, to, cause, next) in [
        ("16.06", "16,06", "line 4: a decimal comma", "58.4, not 58,4"),
        ("16.06", "16。06", "line 4: full-width or typographic punctuation `。`", "type `.`"),
        ("16.06", "16.06V", "line 4: a value that is neither a number nor in quotes", "without its unit"),
        ("16.06", "16.065", "line 4: `16.065`", "steps of 0.01"),
        ("-10, 45", "-10，45", "line 6: full-width or typographic punctuation `，`", "type `,`"),
        ("-10, 45", "45, -10", "line 6: the lowest value is above the highest", "[lowest, highest]"),
        ("LFP\"", "LFP”", "line 3: full-width or typographic punctuation `”`", "type `\"`"),
        ("chemistry =", "chemistry\u{3000}=", "line 3: a full-width or no-break space", "ordinary space"),
        ("charge_voltage", "charge_volts", "line 4: unknown key `charge_volts`", "did you mean `charge_voltage`"),
        ("[battery]\n", "", "is outside any table", "[battery]"),
    ] {
        Scratch::new()
            .write("pack.toml", PACK.replace(from, to))
            .run("profile pack.toml")
            .exits(2)
            .says(cause)
            .says(next);
    }
}

#[test]
fn a_printed_profile_loads_as_the_built_in_one() {
    for (name, _) in builtin::ALL {
        let printed = Profile::parse("printed", run(&format!("profile {name}")).exits(0).stdout.as_bytes()).unwrap();
        let built_in = catalog::profile(Path::new(name)).unwrap();
        let appendix_a = appendix_a::product(printed.clone()).unwrap().pace();
        assert_eq!((appendix_a.baud, appendix_a.period.as_millis(), appendix_a.timeout.as_millis()), (9600, 200, 1000));
        assert_eq!((printed.battery, printed.charger), (built_in.battery, built_in.charger), "{name}");
    }
}

#[test]
fn a_charger_is_derived_to_suit_the_battery() {
    let limits = AppendixA::new(&Profile::parse("pack.toml", PACK.as_bytes()).unwrap()).unwrap().charger.limits;
    assert_eq!((limits.voltage.max.hundredths(), limits.current.max.hundredths()), (1606, 300));
    assert_eq!(limits.temperature.min.celsius(), -10);
}

#[test]
fn a_profile_with_every_key_of_the_first_release_loads() {
    let profile = catalog::profile(&crate::support::repository("tests/fixtures/profile-v1.toml")).unwrap();
    let protocol = AppendixA::new(&profile).unwrap();
    assert_eq!((protocol.battery.charge_voltage.hundredths(), protocol.link.offers().count()), (5840, 3));
    assert_eq!(
        (&*profile.supply.state.as_ref().unwrap().text, &profile.unlock[0][..]),
        ("OUTP?", &[0x5A, 1, 2, 0xA5][..])
    );
}

#[test]
fn only_appendix_a_refuses_what_its_frames_cannot_carry() {
    for (from, to, cause) in [("16.06", "403.205", "line 4: `403.205`"), ("LFP", "lto", "line 3: unknown chemistry")] {
        let profile = Profile::parse("pack.toml", PACK.replace(from, to).as_bytes()).unwrap();
        assert!([profile.battery.charge_voltage.to_string(), profile.battery.chemistry.clone()].contains(&to.into()));
        assert!(AppendixA::new(&profile).unwrap_err().cause().contains(cause));
    }
}

#[test]
fn only_what_the_user_gave_overrides_a_protocols_pace() {
    let usual = Pace { baud: 250_000, period: Duration::from_millis(20), timeout: Duration::from_millis(250) };
    let pace = |link: &str| Profile::parse("pack.toml", format!("[link]\n{link}").as_bytes()).unwrap().pace(usual);
    assert_eq!(pace("baud = 9600").unwrap(), Pace { baud: 9600, ..usual });
    assert!(pace("period_ms = 100").unwrap_err().cause().contains("line 2: a timeout of 250 ms"));
    assert_eq!(catalog::profile(Path::new("lfp-48v")).unwrap().pace(usual).unwrap(), usual);
}

#[test]
fn a_printed_profiles_link_overrides_a_description_only_once_it_is_uncommented() {
    let (scratch, printed) = (Scratch::new(), run("profile lfp-48v").stdout);
    let (before, link) = printed.split_at(printed.find("# [link]").unwrap());
    let (link, after) = link.split_at(link.find("[test]").unwrap());
    let uncommented = link.lines().map(|line| line.trim_start_matches("# ")).collect::<Vec<_>>().join("\n");
    let edited = format!("{before}{uncommented}{after}");
    let settings = |text: &str| format!("{:?}", AppendixA::new(&Profile::parse("", text.as_bytes()).unwrap()).unwrap());
    assert_eq!(settings(&printed), settings(&edited));

    scratch.write("saved.toml", &printed).write("edited.toml", &edited);
    let list =
        |profile| scratch.run(&format!("test charger --list --protocol @/docs/examples/birch.toml -p {profile}"));
    list("edited.toml").exits(0).says("sets timeout_ms = 1000, in place of the protocol's");
    assert!(!list("saved.toml").exits(0).stderr.contains("warning"));
}

#[test]
fn a_voltage_beyond_appendix_a_is_only_warned_of() {
    let scratch = Scratch::new();
    scratch.write("car.toml", PACK.replace("16.06", "426"));
    scratch.run("profile car.toml").exits(0).prints("426").says("only with another --protocol");
    scratch.run("emulate battery sim:charger --profile car.toml --duration 1").exits(2).says("299.99");
}
