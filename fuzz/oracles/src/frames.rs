//! Frames and quantities agree with the plain reference, and encode back to the same bytes.

use protosniff_protocol::{
    Chemistry, Current, Dialect, Extended, Flag, Frame, Opcode, ParseError, Temperature, Voltage,
};

use crate::choices::Choices;
use crate::reference::{self, Vendor};

pub fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    let vendor = Vendor::choose(choices);
    let bytes = choices.0;
    frame(bytes, &vendor);
    if let Some(body) = bytes.get(..7) {
        let mut sealed = [&[0x46], body].concat();
        sealed.push(vendor.sum.of(&sealed));
        frame(&sealed, &vendor);
    }
    if let Ok(text) = str::from_utf8(bytes) {
        quantities(text);
    }
    declared_flags(bytes);
}

fn frame(bytes: &[u8], vendor: &Vendor) {
    let checksum = vendor.sum.in_product();
    let parsed = Frame::parse(bytes, checksum);
    assert_eq!(parsed.is_ok(), vendor.is_valid(bytes), "{bytes:02x?} under {checksum:?}");
    let frame = match parsed {
        Ok(frame) => frame,
        Err(error) => return refusal(error, bytes, vendor),
    };
    assert_eq!(frame.encode(checksum), bytes);
    let [a, b, c] = reference::words(bytes);
    match frame {
        Frame::Basic(basic) => {
            assert_eq!((basic.chemistry.code(), basic.reserved), (bytes[1], bytes[7]));
            assert_eq!(basic.voltage.to_string(), format!("{:.2} V", f64::from(a) / 100.0));
            assert_eq!(basic.current.to_string(), format!("{:.2} A", f64::from(b) / 100.0));
            assert_eq!(basic.temperature.to_string(), format!("{} °C", i16::from(bytes[6]) - 50));
            assert_eq!(basic.chemistry.to_string(), chemistry_name(basic.chemistry));
        }
        Frame::Extended(extended) => {
            assert_eq!((bytes[1], extended), (0xFF, Extended::new(Opcode::from_code(a), Flag::from_code(b), c)));
            assert_eq!(extended, Extended::from_payload(bytes[2..8].try_into().unwrap()));
        }
        _ => panic!("a third kind of frame"),
    }
    let warnings: Vec<_> = vendor.dialect().warnings(frame).iter().map(|warning| warning.to_string()).collect();
    assert_eq!(warnings, vendor.warnings(bytes), "{bytes:02x?}");
}

fn chemistry_name(chemistry: Chemistry) -> String {
    let (names, code) = (["nicd", "nimh", "lead-acid", "nmc", "lfp", "lmo"], chemistry.code());
    names.get(usize::from(code)).map_or_else(|| format!("0x{code:02x}"), |name| name.to_string())
}

fn refusal(error: ParseError, bytes: &[u8], vendor: &Vendor) {
    let expected = match *bytes {
        [0x46, _, _, _, _, _, _, _, last] => format!("is {last:02X} and should be {:02X}", vendor.sum.of(&bytes[..8])),
        [first, _, _, _, _, _, _, _, _] => format!("starts with 46, not {first:02X}"),
        _ => format!("9 bytes, not {}", bytes.len()),
    };
    assert!(error.to_string().ends_with(&expected), "{error} for {bytes:02x?}");
}

fn quantities(text: &str) {
    let exact = reference::hundredths(text);
    let within = |min, max| exact.filter(|value| (min..=max).contains(value));
    assert_eq!(text.parse().ok().map(|volts: Voltage| volts.hundredths().into()), within(0, 29_999), "{text:?}");
    assert_eq!(text.parse().ok().map(|amps: Current| amps.hundredths().into()), within(0, 9_999), "{text:?}");
    let degrees = text.parse().ok().map(|degrees: Temperature| i64::from(degrees.celsius()) * 100);
    assert_eq!(degrees, within(-5_000, 15_000).filter(|value| value % 100 == 0), "{text:?}");
    if let Ok(celsius) = text.parse::<i16>() {
        assert_eq!(Temperature::saturating_from_celsius(celsius).celsius(), celsius.clamp(-50, 150));
    }
}

/// A dialect takes 32 different flags, and then only those again.
fn declared_flags(codes: &[u8]) {
    let (mut dialect, mut taken) = (Dialect::default(), Vec::new());
    for code in codes.iter().map(|&code| 0x100 + u16::from(code)) {
        if taken.len() < 32 && !taken.contains(&code) {
            taken.push(code);
        }
        assert_eq!(dialect.add_flag(Flag::from_code(code)).is_ok(), taken.contains(&code));
    }
}
