//! Appendix A written as a description agrees with the codec, which shares no code with the engine.

use std::sync::Arc;

use describe::{CutKind, Description, Line, Reader};
use model::decimal::Decimal;
use model::hex_text::parse_hex;
use model::message::{Message, Value};
use protosniff_oracles::described::records;
use protosniff_protocol::{Checksum, Dialect, Frame, Warning};

fn appendix_a() -> Arc<Description> {
    Arc::new(Description::parse("appendix-a.toml", include_bytes!("../../../docs/examples/appendix-a.toml")).unwrap())
}

/// The codec's reading of a frame, in the description's words.
fn message(frame: Frame) -> Message {
    let code = |name: Option<&str>, code: u16| name.map_or(Value::Number(code.into()), |name| Value::Text(name.into()));
    let hundredths = |count: u16| Value::Number(Decimal::new(count.into(), 2));
    let (name, fields) = match frame {
        Frame::Basic(basic) => {
            let mut fields = vec![
                ("chemistry", code(basic.chemistry.name(), basic.chemistry.code().into())),
                ("voltage", hundredths(basic.voltage.hundredths())),
                ("current", hundredths(basic.current.hundredths())),
                ("temperature", Value::Number(basic.temperature.celsius().into())),
            ];
            fields.extend((basic.reserved != 0xFF).then(|| ("reserved", Value::Number(basic.reserved.into()))));
            ("basic", fields)
        }
        Frame::Extended(extended) => {
            let opcode = ("opcode", code(extended.opcode.name(), extended.opcode.code()));
            let flag = ("flag", code(extended.flag.name(), extended.flag.code()));
            ("extended", vec![opcode, flag, ("value", Value::Number(extended.data.into()))])
        }
        _ => unreachable!(),
    };
    Message { name: name.into(), fields: fields.into_iter().map(|(name, value)| (name.into(), value)).collect() }
}

#[test]
fn any_nine_bytes_read_and_encode_as_in_the_codec() {
    let (description, mut rng, mut frames) = (appendix_a(), fastrand::Rng::with_seed(42295), 0);
    assert_eq!(description.check_examples().unwrap(), 1);
    let mut reader = Reader::new(description.clone());
    for _ in 0..5000 {
        let mut wire = [(); 9].map(|()| [0, 0xFF, rng.u8(..8), rng.u8(..)][rng.usize(..4)]);
        wire[0] = if rng.u8(..20) > 0 { 0x46 } else { wire[0] };
        wire[8] = if rng.u8(..10) > 0 { Checksum::SMBUS.of(&wire[..8]) } else { wire[8] };
        let is_frame = records(&description, [&wire[..]], Line::Busy)[0].kind == CutKind::Frame { layout: 0 };
        let parsed = Frame::parse(&wire, Checksum::SMBUS);
        assert_eq!(is_frame, parsed.is_ok(), "{wire:02X?}");
        let Ok(frame) = parsed else { continue };
        let decoded = reader.read(&wire, 0);
        assert_eq!(decoded.to_message(), Some(message(frame)));
        assert_eq!(description.encode(&message(frame)).unwrap(), frame.encode(Checksum::SMBUS));
        // The description has no warning for 100 to 150 °C, nor for the value of an extended frame.
        if let Frame::Basic(_) = frame {
            let is_odd =
                Dialect::default().warnings(frame).iter().any(|warning| warning != Warning::TemperatureAbove100);
            assert_eq!(decoded.warnings().count() > 0, is_odd, "{wire:02X?}");
        }
        frames += 1;
    }
    assert!(frames > 4000);
}

#[test]
fn the_false_locks_read_as_basic_frames_from_any_offset() {
    let description = appendix_a();
    for hex in
        ["46011068019046ff2b", "46021540009646ffd6", "460316a8012c46ff2b", "46040b68019046ff2b", "460209a602464bff39"]
    {
        let frame = parse_hex(hex).unwrap();
        // A capture may stop anywhere too. A quiet line releases even a doubtful frame, so none comes in the first two.
        for (skipped, cut) in (0..9).flat_map(|skipped| (0..9).map(move |cut| (skipped, cut))) {
            let wire = &frame.repeat(6)[skipped..54 - cut];
            for (chunk, line) in [(1, Line::Busy), (54, Line::Busy), (54, Line::Idle), (20, Line::Idle)] {
                let found = records(&description, wire.chunks(chunk), line).into_iter();
                let frames: Vec<_> =
                    found.filter(|record| record.kind != CutKind::Noise).map(|record| record.raw).collect();
                let whole = 6 - usize::from(skipped > 0) - usize::from(cut > 0);
                assert_eq!(
                    frames,
                    vec![frame.clone(); whole],
                    "{hex} without {skipped} and {cut}, {line:?} every {chunk}"
                );
            }
        }
    }
}
