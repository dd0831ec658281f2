//! The words of CAN logs, as data: the titles of columns, the labels of values, and flags.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Id,
    Length,
    Data,
    Time,
    Bus,
    Extended,
    Standard,
    Remote,
    Error,
    Fd,
    Brs,
    Esi,
    Received,
    Sent,
    /// Free text, in which no word is a flag.
    Comment,
}

/// In lower case, without punctuation.
fn key<'a>(word: &str, room: &'a mut [u8; 32]) -> &'a str {
    let letters = word.bytes().filter(|byte| !byte.is_ascii() || byte.is_ascii_alphanumeric());
    let length = room.iter_mut().zip(letters).map(|(place, byte)| *place = byte.to_ascii_lowercase()).count();
    str::from_utf8(&room[..length]).unwrap_or_default()
}

pub fn of_word(word: &str) -> Option<Term> {
    Some(match key(word, &mut [0; 32]) {
        "id" | "canid" | "frameid" | "msgid" | "messageid" | "arbid" | "arbitrationid" | "identifier" | "cobid"
        | "stdid" | "extid" | "rxid" | "txid" | "帧id" | "id号" | "报文id" | "标识符" => Term::Id,
        "dlc" | "candlc" | "dl" | "len" | "length" | "size" | "datalen" | "datalength" | "messagelength" | "长度"
        | "数据长度" | "帧长度" => Term::Length,
        "data" | "databytes" | "candata" | "framedata" | "payload" | "hex" | "buf" | "数据" | "帧数据" | "报文数据"
        | "数据内容" => Term::Data,
        "time" | "timestamp" | "ts" | "ms" | "us" | "millis" | "micros" | "tick" | "ticks" | "时间" => Term::Time,
        "bus" | "buschannel" | "channel" | "chn" | "ch" | "interface" | "network" | "通道" | "can通道" | "源通道"
        | "通道号" => Term::Bus,
        "x" | "ext" | "xtd" | "extd" | "extend" | "extended" | "isextended" | "isextendedid" | "ide" | "eff"
        | "exide" | "扩展帧" | "扩展" => Term::Extended,
        "std" | "standard" | "sff" | "标准帧" | "标准" => Term::Standard,
        "rtr" | "remote" | "isremoteframe" | "sr" | "xr" | "远程帧" => Term::Remote,
        "error" | "errorframe" | "iserrorframe" | "错误帧" => Term::Error,
        "fd" | "canfd" | "isfd" | "fdf" | "edl" => Term::Fd,
        "brs" | "bs" | "bitrateswitch" | "canfd加速" => Term::Brs,
        "esi" => Term::Esi,
        "r" | "rx" | "recv" | "receive" | "received" | "接收" | "收" => Term::Received,
        "t" | "tx" | "send" | "sent" | "transmit" | "发送" | "发" | "发送成功" => Term::Sent,
        "ascii" | "text" | "comment" | "description" | "messagename" | "备注" => Term::Comment,
        _ => return None,
    })
}

/// What a column holds. Its title may end in a unit or a radix, and that of one byte in its number.
pub fn of_title(title: &str) -> Option<Term> {
    let room = &mut [0; 32];
    // asammdf writes `CAN_DataFrame.ID`.
    let name = key(title.trim_start_matches("CAN_DataFrame.").split(['(', '[']).next().unwrap_or_default(), room);
    let name = ["hex", "dec"].iter().find_map(|radix| name.strip_suffix(radix)).unwrap_or(name);
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    match stem {
        "" | "d" | "b" | "db" | "byte" | "data" | "数据" | "字节" if stem.len() < name.len() => Some(Term::Data),
        _ if ["cycle", "period", "周期"].iter().any(|word| name.contains(word)) => None,
        "t" | "date" => Some(Term::Time),
        "bytes" => Some(Term::Data),
        "control" => Some(Term::Length),
        _ if ["time", "时间", "时刻"].iter().any(|word| name.contains(word)) => Some(Term::Time),
        _ => of_word(name),
    }
}

/// A word that no serial log has beside its bytes.
pub fn is_of_can(word: &str) -> bool {
    let room = &mut [0; 32];
    match key(word, room).trim_end_matches(|c: char| c.is_ascii_digit()) {
        "can" => word != "can" && word != "Can",
        "vcan" | "slcan" | "canbus" | "canfd" | "twai" | "canid" | "arbid" | "arbitrationid" | "cobid" | "stdid"
        | "extid" | "dlc" | "rtr" | "扩展帧" | "标准帧" => true,
        _ => crtd_kind(word).is_some(),
    }
}

/// A word that serial logs have less often than CAN logs.
pub fn hints_at_can(word: &str) -> bool {
    is_of_can(word) || word.len() > 2 && matches!(of_word(word), Some(Term::Extended | Term::Standard))
}

pub fn is_of_serial(word: &str) -> bool {
    let room = &mut [0; 32];
    ["uart", "usart", "rs485", "modbus", "串口"].iter().any(|name| key(word, room).starts_with(name))
}

/// `can0` and `ch1`, and `RX0`, in which the number stands for a bus and a direction together.
pub fn names_bus(word: &str) -> bool {
    let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
    let names = ["can", "vcan", "slcan", "ch", "bus", "rx", "tx"];
    word.len() == stem.len() + 1 && names.iter().any(|name| name.eq_ignore_ascii_case(stem))
}

/// The bus, the direction and the size of the identifier in a word such as `2R29`.
pub fn crtd_kind(word: &str) -> Option<(&str, [Term; 2])> {
    let (bus, kind) = word.split_at_checked(word.len().checked_sub(3)?)?;
    let terms = match kind {
        "R11" => [Term::Received, Term::Standard],
        "R29" => [Term::Received, Term::Extended],
        "T11" => [Term::Sent, Term::Standard],
        "T29" => [Term::Sent, Term::Extended],
        _ => return None,
    };
    matches!(bus.as_bytes(), [] | [b'0'..=b'9']).then_some((bus, terms))
}

pub fn truth(word: &str) -> Option<bool> {
    match key(word, &mut [0; 32]) {
        "1" | "01" | "true" | "t" | "yes" | "y" | "是" => Some(true),
        "" | "0" | "00" | "false" | "f" | "no" | "n" | "否" => Some(false),
        _ => None,
    }
}
