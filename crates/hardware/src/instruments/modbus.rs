//! The frames of Modbus RTU that read and write one register.

use model::profile::instruments::Register;

const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);
const READ: u8 = 3;
const WRITE: u8 = 6;
const REFUSED: u8 = 0x80;

pub fn request(unit: u8, command: Register) -> Vec<u8> {
    let (function, register, word) = match command {
        Register::Read(register) => (READ, register, 1),
        Register::Write(register, value) => (WRITE, register, value),
    };
    let mut frame = [[unit, function], register.to_be_bytes(), word.to_be_bytes()].concat();
    frame.extend(CRC.checksum(&frame).to_le_bytes());
    frame
}

/// Looks in `heard` for the answer to `request`: the register's value, or the code of a refusal.
pub fn answer(request: &[u8], heard: &[u8]) -> Option<Result<u16, u8>> {
    // A frame's check, taken over the frame and its own check, is zero.
    let frame = |start: &[u8], length| heard.windows(length).find(|w| w.starts_with(start) && CRC.checksum(w) == 0);
    let (unit, function) = (request[0], request[1]);
    let value = match function {
        READ => frame(&[unit, READ, 2], 7).map(|frame| [frame[3], frame[4]]),
        _ => frame(&request[..4], 8).map(|frame| [frame[4], frame[5]]),
    };
    value.map(u16::from_be_bytes).map(Ok).or_else(|| frame(&[unit, function | REFUSED], 5).map(|frame| Err(frame[2])))
}
