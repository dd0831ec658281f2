//! A relay board, which says nothing: only the meter shows that it obeys.

use super::mock::{Language, Mock, Model};
use super::with_pack::Bench;
use super::{connect, model, profile};
use crate::support::Scratch;
use crate::support::live::{Running, wait_until};

const KEYS: &str = "preset = 'lcus'\nchannel = 2";
const DANGER: &str = "MAY STILL BE ON";

/// A board whose second channel carries the current, and a meter.
fn mocks() -> [Mock; 2] {
    [Model { language: Language::Lcus(2), is_serial: true, ..Model::default() }, model("scpi")].map(Mock::start)
}

#[test]
fn each_channel_has_its_own_bytes() {
    for (keys, on, off) in [
        ("preset = 'lcus'", "A0 01 01 A2", "A0 01 00 A1"),
        ("preset = 'lcus'\nchannel = 16", "A0 10 01 B1", "A0 10 00 B0"),
        ("send_as = 'hex'\non = 'ff ff 03 {sum}'\noff = '5500'", "FF FF 03 01", "55 00"),
    ] {
        let supply = profile(&format!("[supply]\n{keys}")).unwrap().supply;
        assert_eq!((supply.on, supply.off), (vec![on.into()], vec![off.into()]));
        assert_eq!((supply.state, supply.connection.identity), (None, None));
    }
}

#[test]
fn a_relay_is_no_meter() {
    let error = connect(&mocks()[0], KEYS).err().unwrap();
    assert!(error.cause().contains("no command that reads the current"), "{error}");
}

#[test]
fn the_current_that_stops_confirms_that_it_is_off() {
    let ([supply, meter], scratch) = (&mocks(), Scratch::new());
    let run = Bench { supply, meter, keys: KEYS, flaws: &[] }.run(&scratch, "check-bench", Running::finish);
    let run = run.exits(0).prints("preset lcus").prints("The current stops when it is switched off");
    assert!(!run.stderr.contains(DANGER), "{}", run.stderr);
    let state = supply.state();
    assert_eq!((state.is_on, state.errors), (false, 0));
    assert!(state.heard.iter().all(|command| ["a00201a3", "a00200a2"].contains(&&**command)), "{:?}", state.heard);
}

#[test]
fn a_flawed_pack_fails_on_it_and_only_a_controls_current_confirms_the_opening() {
    let ([supply, meter], scratch) = (&mocks(), Scratch::new());
    let bench = Bench { supply, meter, keys: KEYS, flaws: &["ignores-checksum"] };
    // A current that the pack should never have let through may also have ended by itself.
    bench.run(&scratch, "test charge --case bad-checksum --report out", Running::finish).exits(1).says(DANGER);
    assert!(!supply.state().is_on && scratch.json("out/report.json")["supply_confirmed_off"] == false);
}

#[test]
fn welded_contacts_and_the_wrong_channel_are_never_taken_for_off() {
    std::thread::scope(|scope| {
        for (welds, keys, words) in [(true, KEYS, "Current still flows"), (false, "preset = 'lcus'", "cannot be asked")]
        {
            scope.spawn(move || {
                let [supply, meter] = &mocks();
                supply.state().welds = welds;
                let run =
                    Bench { supply, meter, keys, flaws: &[] }.run(&Scratch::new(), "check-bench", Running::finish);
                run.exits(3).says(DANGER).says(words);
            });
        }
    });
}

#[test]
fn the_guard_opens_it_after_a_kill() {
    let [supply, meter] = &mocks();
    let run =
        Bench { supply, meter, keys: KEYS, flaws: &[] }.run(&Scratch::new(), "test charge --case silence", |run| {
            wait_until("power", || supply.state().is_on);
            run.stop("KILL")
        });
    run.says("its guard told the supply to switch off; check that it did");
    wait_until("open contacts", || !supply.state().is_on);
}
