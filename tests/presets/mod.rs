//! Every preset against a mock of its instrument, and the guard of the set points. None has met a real instrument.

mod meters;
mod mishaps;
mod mock;
mod models;
mod relay;
mod with_pack;

use hardware::instruments::{Applied, Choice, Guarded, Instrument, Instruments, Query, Setting, Trip, VoltsWatch};
use hardware::link::Clock;
use mock::{DPS, FOUND, Language, Mock, Model, RD, TOP};
use model::error::Result;
use model::profile::Profile;
use model::profile::instruments::presets;

use crate::support::live::wait_until;

fn profile(text: &str) -> Result<Profile> {
    Profile::parse("p.toml", text.as_bytes())
}

/// The supply, which is the meter too.
fn connect(mock: &Mock, keys: &str) -> Result<Instruments> {
    let choice: Choice = mock.address.parse()?;
    let profile = profile(&format!("[test]\nmax_gap_ms = 5000\n[supply]\ntimeout_ms = 10000\n{keys}"))?;
    Instruments::connect(Some(&choice), Some(&choice), None, &profile, &Clock::real(), &Default::default())
}

fn guard(instruments: &mut Instruments) -> &mut Guarded {
    let Instrument::ByUs(guarded, _) = &mut instruments.supply else { unreachable!() };
    guarded
}

fn model(preset: &str) -> Model {
    models::all().into_iter().find(|model| model.0 == preset).unwrap().1
}

fn drive(preset: &str, model: Model) {
    let mock = Mock::start(model.clone());
    let mut instruments = connect(&mock, &format!("preset = '{preset}'")).unwrap();
    let Instruments { supply: Instrument::ByUs(guarded, _), meter: Instrument::ByUs(meter, _) } = &mut instruments
    else {
        unreachable!()
    };
    assert_eq!(mock.state().errors * usize::from(model.has_errors), 0, "our probing must leave no errors");

    let mut expected = FOUND;
    for (index, setting, value) in
        [(2, Setting::VoltageLimit, 75.0), (0, Setting::Voltage, 70.08), (1, Setting::Current, 4.5)]
    {
        match guarded.set(setting, value).unwrap() {
            Applied::Confirmed(_) => expected[index] = value,
            other => assert_eq!((other, model.settings[index][0]), (Applied::Unsupported, "")),
        }
    }
    assert_eq!(mock.state().settings, expected);
    let kept = if model.clamps { TOP[1] } else { 4.5 };
    assert_eq!(guarded.set(Setting::Current, 30.0).unwrap(), Applied::Differs(kept));

    guarded.switch(true).unwrap();
    assert!(mock.state().is_on && guarded.supply.confirms());
    assert_eq!(mock.state().watchdog, (!model.watchdog[0].is_empty()).then_some(10.0));
    meter.set_polling(true);
    guarded.supply.watch_volts(VoltsWatch::Occasional);
    let (mut amps, mut volts) = (Vec::new(), Vec::new());
    wait_until("readings", || {
        amps.extend(meter.take().into_iter().map(|reading| reading.amps.unwrap()));
        volts.extend(guarded.supply.take_volts().into_iter().map(|reading| reading.volts.unwrap()));
        amps.len() > 1 && !volts.is_empty()
    });
    assert!((amps[0] - 1.25).abs() < 1e-9 && (volts[0] - expected[0]).abs() < 1e-9, "{amps:?} {volts:?}");
    meter.set_polling(false);
    guarded.supply.watch_volts(VoltsWatch::Off);

    let can_tell = !model.trip.is_empty();
    assert_eq!(guarded.supply.trip().unwrap(), if can_tell { Trip::Clear } else { Trip::Unknown });
    mock.state().has_tripped = true;
    assert_eq!(matches!(guarded.supply.trip().unwrap(), Trip::Tripped(_)), can_tell);

    drop(instruments);
    wait_until("the front panel", || !mock.state().is_remote);
    let state = mock.state();
    assert_eq!((state.is_on, state.settings, state.hurried, state.watchdog), (false, FOUND, 0, None));
}

#[test]
fn every_supply_and_load_is_set_switched_read_and_put_back() {
    let mut tried: Vec<_> = models::all().iter().map(|model| model.0).collect();
    // A relay can be neither set nor read, and has tests of its own.
    tried.push("lcus");
    tried.sort();
    let supplies = presets().filter(|name| profile(&format!("[supply]\npreset = '{name}'")).is_ok());
    assert_eq!(supplies.collect::<Vec<_>>(), tried);
    std::thread::scope(|scope| {
        for (preset, model) in models::all() {
            std::thread::Builder::new().name(preset.into()).spawn_scoped(scope, move || drive(preset, model)).unwrap();
        }
    });
}

#[test]
fn the_mock_seals_modbus_as_the_specification_does() {
    assert_eq!(mock::sealed(vec![1, 3, 0, 0, 0, 1])[6..], [0x84, 0x0A]);
}

#[test]
fn a_connection_closed_while_idle_is_opened_again() {
    let mock = Mock::start(model("ea"));
    let mut instruments = connect(&mock, "preset = 'ea'").unwrap();
    let idle = || {
        mock.state().has_idled = true;
        wait_until("the hang-up", || !mock.state().has_idled);
        mock.state().is_remote = false;
    };
    let guarded = guard(&mut instruments);
    guarded.switch(true).unwrap();
    idle();
    assert_eq!(guarded.supply.is_on().unwrap(), Some(true));
    idle();
    assert_eq!(guarded.supply.trip().unwrap(), Trip::Clear);
    idle();
    drop(instruments);
    assert!(!mock.state().is_on);
}

#[test]
fn an_unanswered_query_is_sent_once() {
    let mock = Mock::start(Model { measure: ["", "MEAS:CURR?"], ..model("scpi") });
    let mut instruments = connect(&mock, "").unwrap();
    let supply = &mut guard(&mut instruments).supply;
    assert_eq!(supply.volts().unwrap(), None);
    let answered: Vec<_> =
        supply.probes().into_iter().filter(|probe| probe.is_answered).map(|probe| probe.query).collect();
    assert_eq!(
        answered,
        [Query::Identity, Query::State, Query::Setting(Setting::Voltage), Query::Setting(Setting::Current)]
    );
    // The identity came back in its place, which is what spared us the wait.
    let heard = mock.state().heard.join(" ");
    assert_eq!((heard.matches("MEAS:VOLT?").count(), heard.contains("MEAS:VOLT? *IDN?")), (1, true));
}

#[test]
fn a_panic_switches_off_and_puts_back_no_more_than_is_safe() {
    let mock = Mock::start(model("keysight-n5700"));
    let run = std::panic::AssertUnwindSafe(|| {
        let mut instruments = connect(&mock, "preset = 'keysight-n5700'").unwrap();
        let guarded = guard(&mut instruments);
        guarded.restore_at_most(Setting::Current, 1.5);
        // In this order the limit cannot go back until the voltage has.
        for (setting, value) in
            [(Setting::Voltage, 50.0), (Setting::VoltageLimit, 80.0), (Setting::Voltage, 70.0), (Setting::Current, 9.0)]
        {
            assert_eq!(guarded.set(setting, value).unwrap(), Applied::Confirmed(value));
        }
        guarded.switch(true).unwrap();
        std::panic::resume_unwind(Box::new("on purpose"));
    });
    assert!(std::panic::catch_unwind(run).unwrap_err().downcast_ref() == Some(&"on purpose"));
    let state = mock.state();
    assert_eq!((state.is_on, state.settings), (false, [48.0, 1.5, 55.0]));
}

#[test]
fn a_timer_is_set_and_ended_with_the_profiles_commands() {
    let mock = Mock::start(models::standard(["TIM #", "TIM?"], &[]));
    let keys = "set_timer = ['TIM {}', 'TIM:STAT ON']\ntimer = 'TIM?'\ntimer_off = 'TIM:STAT OFF'";
    let mut instruments = connect(&mock, keys).unwrap();
    assert_eq!(guard(&mut instruments).set(Setting::Timer, 60.0).unwrap(), Applied::Confirmed(60.0));
    guard(&mut instruments).make_safe().unwrap();
    wait_until("the timer's end", || {
        mock.state().heard.ends_with(&["OUTP OFF", "OUTP?", "TIM:STAT OFF"].map(String::from))
    });
}

#[test]
fn only_a_listed_model_is_sent_any_command() {
    let riden = |number| Mock::start(Model { language: Language::Riden(RD, number, 100.0), ..model("riden-rd6018") });
    // A DPS answers with its voltage set point, which may look like the start of a model's number.
    for (preset, number) in [("rd6006", 60181), ("rd6006", 60065), ("rd6006", 6006), ("rd6018", 6018), ("rd6018", 1200)]
    {
        let error = connect(&riden(number), &format!("preset = 'riden-{preset}'")).err().unwrap();
        assert!(error.cause().contains(&format!("is model {number},")), "{error}");
    }
    for own_list in ["right_models = ['60065']", "wrong_models = []"] {
        let mock = riden(60065);
        let mut instruments = connect(&mock, &format!("preset = 'riden-rd6006'\n{own_list}")).unwrap();
        guard(&mut instruments).switch(true).unwrap();
        assert!(mock.state().is_on);
    }
}

#[test]
fn a_dps_is_never_set_or_read_in_another_models_steps() {
    let dps =
        |number, steps| Mock::start(Model { language: Language::Riden(DPS, number, steps), ..model("riden-rd6018") });
    for (number, steps) in [(3005, 1e3), (5005, 1e3), (5205, 1e3), (8005, 1e3), (5015, 1e2), (5020, 1e2)] {
        let (right, wrong) = if steps == 1e3 { ("dps5005", "dps5015") } else { ("dps5015", "dps5005") };
        let mock = dps(number, steps);
        let error = connect(&mock, &format!("preset = 'riden-{wrong}'")).err().unwrap();
        assert!(error.cause().contains(&format!("is model {number},")), "{error}");
        assert_eq!(mock.state().heard, ["0103000b0001"]);

        let keys = format!("preset = 'riden-{right}'\n[meter]\npreset = 'riden-{wrong}'");
        let error = connect(&dps(number, steps), &keys).err().unwrap();
        assert!(error.cause().starts_with("--meter") && error.cause().contains("does not suit"), "{error}");

        let mock = dps(number, steps);
        let mut instruments = connect(&mock, &format!("preset = 'riden-{right}'")).unwrap();
        guard(&mut instruments).set(Setting::Current, 1.5).unwrap();
        assert_eq!(mock.state().settings[1], 1.5);
    }
    let error = connect(&dps(3012, 1e2), "preset = 'riden-dps5005'").err().unwrap();
    assert!(error.cause().contains("is model 3012,"), "{error}");
}

#[test]
fn an_owon_needs_both_remote_control_and_its_pause() {
    for keys in ["remote = ''", "pause_ms = 0"] {
        let (mock, text) =
            (Mock::start(model("owon-spe")), format!("[supply]\npreset = 'owon-spe'\ntimeout_ms = 50\n{keys}"));
        let (choice, profile) = (mock.address.parse().unwrap(), profile(&text).unwrap());
        let _instruments =
            Instruments::connect(None, Some(&choice), None, &profile, &Clock::real(), &Default::default());
        wait_until("a lost command", || {
            Some(mock.state()).is_some_and(|it| it.hurried > 0 || (it.errors > 0 && !it.is_remote))
        });
    }
}

#[test]
fn a_watchdog_is_fed_while_nothing_else_is_asked() {
    let mock = Mock::start(model("keysight-n6700"));
    let mut instruments = connect(&mock, "preset = 'keysight-n6700'").unwrap();
    guard(&mut instruments).switch(true).unwrap();
    mock.state().heard.clear();
    wait_until("a command", || !mock.state().heard.is_empty());
}

#[test]
fn another_channel_is_never_set_by_mistake() {
    let voltage = |keys: &str| {
        let supply = profile(&format!("[supply]\npreset = 'rigol'\n{keys}")).unwrap().supply;
        supply.voltage.set.first().map(|command| command.with_value(50.0))
    };
    assert_eq!(voltage("channel = 2").as_deref(), Some(":SOUR2:VOLT 50"));
    assert_eq!(voltage("on = ':OUTP CH2,ON'"), None);
}

#[test]
fn mistakes_in_the_commands_name_their_line() {
    for (keys, words) in [
        ("set_volage = 'V {}'", "did you mean `set_voltage`"),
        ("set_voltage = 'VOLT'", "no place for the value"),
        ("preset = 'keysight'", "keysight-n"),
        ("state = { send = 'S?', mosk = 4 }", "did you mean `mask`"),
        ("state = { mask = 4 }", "no `send`"),
        ("state = ['A?', 'B?']", "one command"),
        ("on = 'OUTP ON'\npreset = 'riden-rd6006'", "no Modbus command"),
        ("on = 'A0 1 01'\npreset = 'lcus'", "`1` is no byte in hex"),
        ("send_as = 'hexx'", "did you mean `hex`"),
        ("send_as = 'hex'\npreset = 'riden-dps5005'", "cannot be sent as hex"),
        ("off = ''", "no `off`"),
        ("on = 'OUTP：ON'", "plain ASCII"),
    ] {
        let error = profile(&format!("[supply]\n{keys}")).unwrap_err().to_string();
        assert!(error.contains("p.toml, line 2") && error.contains(words), "{error}");
    }
}
