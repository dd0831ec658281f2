//! What expressions can do with bytes: joining and converting them, hashes, block ciphers and CRCs.

use aes::cipher::{Block, BlockCipherDecrypt, BlockCipherEncrypt, KeyInit};
use hmac::{Mac, SimpleHmac};
use model::hex_text::parse_hex;
use rhai::{Engine, EvalAltResult};
use sha2::{Digest, Sha256};
use sm3::Sm3;

use super::crc::{self, Crc};

/// A run of bytes inside an expression. Copies share their memory, so that a step of an expression stays cheap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bytes(pub bytes::Bytes);

impl Bytes {
    pub fn of(bytes: impl Into<Vec<u8>>) -> Self {
        Self(bytes.into().into())
    }
}

pub(super) type Outcome<T> = std::result::Result<T, Box<EvalAltResult>>;

/// Keeps the work of one step small.
const MAX_BYTES: usize = 1024;

fn bounded(bytes: &Bytes) -> Outcome<&[u8]> {
    if bytes.0.len() > MAX_BYTES { Err(format!("there are over {MAX_BYTES} bytes").into()) } else { Ok(&bytes.0) }
}

fn size(size: i64, most: usize) -> Outcome<usize> {
    usize::try_from(size)
        .ok()
        .filter(|&size| size <= most)
        .ok_or_else(|| format!("give a size from 0 to {most}").into())
}

fn hmac<M: Mac + KeyInit>(key: Bytes, data: Bytes) -> Outcome<Bytes> {
    let mac = M::new_from_slice(bounded(&key)?).map_err(|_| "the key does not suit")?;
    Ok(Bytes::of(mac.chain_update(bounded(&data)?).finalize().into_bytes().to_vec()))
}

/// Each block by itself, as in ECB.
fn blocks<C: KeyInit + BlockCipherEncrypt + BlockCipherDecrypt>(
    key: &Bytes,
    data: &Bytes,
    encrypts: bool,
) -> Outcome<Bytes> {
    let cipher =
        C::new_from_slice(&key.0).map_err(|_| format!("a key of {} bytes does not suit this cipher", key.0.len()))?;
    let mut bytes = bounded(data)?.to_vec();
    for chunk in bytes.chunks_mut(16) {
        let block: &mut Block<C> =
            chunk.try_into().map_err(|_| "a block has 16 bytes; fill it up with pad(bytes, 16)")?;
        if encrypts { cipher.encrypt_block(block) } else { cipher.decrypt_block(block) }
    }
    Ok(Bytes::of(bytes))
}

fn aes(key: &Bytes, data: &Bytes, encrypts: bool) -> Outcome<Bytes> {
    match key.0.len() {
        24 => blocks::<aes::Aes192>(key, data, encrypts),
        32 => blocks::<aes::Aes256>(key, data, encrypts),
        _ => blocks::<aes::Aes128>(key, data, encrypts),
    }
}

fn number<'a>(bytes: impl Iterator<Item = &'a u8>) -> i64 {
    bytes.fold(0, |number, &byte| number << 8 | i64::from(byte))
}

pub fn register(engine: &mut Engine) {
    engine
        .register_fn("hex", |text: &str| -> Outcome<_> {
            Ok(Bytes::of(parse_hex(text).map_err(|error| error.cause().to_owned())?))
        })
        .register_fn("ascii", |text: &str| Bytes::of(text))
        .register_fn("==", |one: Bytes, other: Bytes| one == other)
        .register_fn("!=", |one: Bytes, other: Bytes| one != other)
        .register_fn("+", |one: Bytes, other: Bytes| -> Outcome<_> {
            Ok(Bytes::of([bounded(&one)?, bounded(&other)?].concat()))
        })
        .register_fn("^", |one: Bytes, mask: Bytes| {
            Bytes::of(one.0.iter().zip(mask.0.iter().cycle()).map(|(a, b)| a ^ b).collect::<Vec<_>>())
        })
        .register_fn("reversed", |bytes: Bytes| Bytes::of(bytes.0.iter().copied().rev().collect::<Vec<_>>()))
        .register_fn("pad", |bytes: Bytes, to: i64| -> Outcome<_> {
            let zeros = vec![0; size(to, MAX_BYTES)?.saturating_sub(bytes.0.len())];
            Ok(Bytes::of([bounded(&bytes)?, &zeros].concat()))
        })
        .register_fn("from_big", |bytes: Bytes| number(bytes.0.iter()))
        .register_fn("from_little", |bytes: Bytes| number(bytes.0.iter().rev()))
        .register_fn("to_big", |number: i64, bytes: i64| -> Outcome<_> {
            Ok(Bytes::of(number.to_be_bytes()[8 - size(bytes, 8)?..].to_vec()))
        })
        .register_fn("to_little", |number: i64, bytes: i64| -> Outcome<_> {
            Ok(Bytes::of(number.to_le_bytes()[..size(bytes, 8)?].to_vec()))
        })
        .register_fn("mul32", |one: i64, other: i64| i64::from((one as u32).wrapping_mul(other as u32)))
        .register_fn("rotl8", |word: i64, by: i64| i64::from((word as u8).rotate_left(by as u32)))
        .register_fn("rotl16", |word: i64, by: i64| i64::from((word as u16).rotate_left(by as u32)))
        .register_fn("rotl32", |word: i64, by: i64| i64::from((word as u32).rotate_left(by as u32)))
        .register_fn("crc", |name: &str, data: Bytes| -> Outcome<_> {
            Ok(Crc::new(crc::by_name(name, &[]).map_err(|error| error.to_string())?).of(bounded(&data)?) as i64)
        })
        .register_fn("sha256", |data: Bytes| -> Outcome<_> { Ok(Bytes::of(Sha256::digest(bounded(&data)?).to_vec())) })
        .register_fn("sm3", |data: Bytes| -> Outcome<_> { Ok(Bytes::of(Sm3::digest(bounded(&data)?).to_vec())) })
        .register_fn("hmac_sha256", hmac::<SimpleHmac<Sha256>>)
        .register_fn("hmac_sm3", hmac::<SimpleHmac<Sm3>>)
        .register_fn("aes_encrypt", |key: Bytes, data: Bytes| aes(&key, &data, true))
        .register_fn("aes_decrypt", |key: Bytes, data: Bytes| aes(&key, &data, false))
        .register_fn("sm4_encrypt", |key: Bytes, data: Bytes| blocks::<sm4::Sm4>(&key, &data, true))
        .register_fn("sm4_decrypt", |key: Bytes, data: Bytes| blocks::<sm4::Sm4>(&key, &data, false));
}

#[cfg(test)]
mod tests {
    use crate::expression::Expression;

    /// From RFC 4231 (case 2), GB/T 32905, FIPS 197 and GB/T 32907, and by hand.
    #[test]
    fn the_functions_give_the_published_values() {
        let (count, block) = ("hex(\"000102030405060708090a0b0c0d0e0f\")", "hex(\"00112233445566778899aabbccddeeff\")");
        let sm4 = "hex(\"0123456789abcdeffedcba9876543210\")";
        for (source, bytes) in [
            ("hmac_sha256(ascii(\"Jefe\"), ascii(\"what do ya want for nothing?\"))[0..8]".into(), "5bdcc146bf60754e"),
            ("sm3(ascii(\"abc\"))[0..8]".into(), "66c7f0f462eeedd9"),
            ("hmac_sm3(hex(\"00\"), hex(\"01\")) ^ sm3((pad(hex(\"00\"), 64) ^ hex(\"5c\")) + sm3((pad(hex(\"00\"), 64) ^ hex(\"36\")) + hex(\"01\")))".into(), &*"00".repeat(32)),
            (format!("aes_encrypt({count}, {block})"), "69c4e0d86a7b0430d8cdb78070b4c55a"),
            (format!("aes_decrypt({count}, aes_encrypt({count}, {block}))[0..2]"), "0011"),
            (format!("sm4_encrypt({sm4}, {sm4})"), "681edf34d206965e86b3e94f536e4246"),
            ("to_little(crc(\"crc-16/modbus\", ascii(\"123456789\")), 2)".into(), "374b"),
            ("to_big(mul32(0xFFFFFFFF, rotl32(from_little(hex(\"00000080\")), 2)), 4)".into(), "fffffffe"),
        ] {
            let (expression, _) = Expression::compile(&format!("({source}) == hex(\"{bytes}\")"), &[]).unwrap();
            assert_eq!(expression.run(&mut rhai::Scope::new()).unwrap().as_bool(), Ok(true), "{source}");
        }
    }
}
