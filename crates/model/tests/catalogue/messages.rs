//! Finished messages, as the libraries make them.

use std::path::Path;
use std::time::{Duration, Instant};

use protosniff_model::chinese::translate;
use protosniff_model::error::Error;
use protosniff_model::notice::Notifier;
use protosniff_model::profile::Profile;
use protosniff_model::text::Text;

#[track_caller]
fn check(pairs: &[(&str, &str)]) {
    for (english, chinese) in pairs {
        assert_eq!(Text::translated(english), Text { en: (*english).into(), zh: (*chinese).into() });
    }
}

#[test]
fn nested_messages_are_translated_in_turn() {
    check(&[
        ("3 samples could not be tested", "有 3 个样品未能试验"),
        ("1 sample could not be tested", "有 1 个样品未能试验"),
        ("--supply: cannot open COM9: there is no such port", "--supply: 无法打开 COM9：没有这个端口"),
        ("check the path, or did you mean `lfp-48v`?", "请检查路径。是否想写 `lfp-48v`？"),
        ("a.log: line 7: `zz` is not hex", "a.log: 第 7 行：`zz` 不是十六进制数"),
        ("`pad` has no meaning for a group", "`pad` 对字段组没有意义"),
        ("COM4 did not answer in time; check the cable and the adapter", "COM4 未及时应答；请检查线缆和适配器"),
        ("a.log: read as sscom; 2 lines skipped", "a.log：按 sscom 格式读取；跳过了 2 行"),
        ("channel 0: 9600 baud measured, odd parity, inverted line", "通道 0：实测 9600 波特，奇校验，线路反相"),
        ("A guess: the charger's voltage is in a.b.", "推测：充电器的电压在 a.b 中。"),
        (
            "It explains 99 % of 56 bytes: 9 frames, 8 with a known message",
            "它能解释 56 字节中的 99 %：共 9 帧，其中 8 帧是已知报文",
        ),
        ("#   and 9 more", "#   另有 9 个"),
        ("It knows 8 of the first 9 frames.", "在前 9 帧中能识别 8 帧。"),
        ("nothing was run. The supply failed: COM5 stays on.", "未进行任何试验。电源故障：COM5 仍处于开启状态。"),
    ]);
}

#[test]
fn the_systems_errors_are_translated() {
    let missing = std::fs::read("no such file.toml").unwrap_err();
    let Text { zh, .. } = Error::file("read", Path::new("my job.toml"), &missing).text();
    assert!(zh.starts_with("无法读取 my job.toml：") && zh.ends_with("（系统错误 2）；请检查路径及其拼写"), "{zh}");
    check(&[
        (
            r"cannot read C:\a b\j.toml: Access is denied. (os error 5)",
            r"无法读取 C:\a b\j.toml：拒绝访问（系统错误 5）",
        ),
        ("cannot read j.toml: 拒绝访问。 (os error 5)", "无法读取 j.toml：拒绝访问。（系统错误 5）"),
        ("cannot read j.toml: Some new trouble (os error 999)", "无法读取 j.toml：Some new trouble（系统错误 999）"),
    ]);
}

#[test]
fn a_users_own_text_is_kept() {
    check(&[
        ("unknown key `it is busy; take it out: 3 frames`", "未知的键 `it is busy; take it out: 3 frames`"),
        ("unknown key `a`b`", "未知的键 `a`b`"),
        ("use this.toml: it is busy", "use this.toml: 端口被占用"),
        ("line 1.toml: it is busy", "line 1.toml: 端口被占用"),
        ("charger is empty", "charger 是空的"),
        ("give charger or battery", "请给出 charger 或 battery"),
        ("use one of: voltage, current", "请使用以下之一：voltage, current"),
        ("wrote 样品 一/3 frames", "已写入 样品 一/3 frames"),
        ("`m.py` says: cannot open x: it is busy", "`m.py` 输出：cannot open x: it is busy"),
    ]);
    let error = Profile::parse("take it out", b"[battery]\nx: it is busy; take it out\n").unwrap_err();
    assert_eq!(
        translate(error.cause()),
        "take it out，第 2 行：这一行既不是键，也不是表\n     2 | x: it is busy; take it out"
    );
}

#[test]
fn a_message_with_no_entry_stays_english() {
    for english in
        ["", " \n", "use the other door", "tea or coffee", "a.toml: the moon is full, and so on.", "已是中文"]
    {
        assert_eq!(translate(english), english);
    }
}

#[test]
fn notices_carry_their_chinese() {
    let (notifier, notices) = Notifier::queued();
    notifier.warn("reconnected to COM3");
    assert_eq!(notices.recv().unwrap().text.zh, "已重新连接 COM3");
}

/// Without the count of cuts, each of these would take years.
#[test]
fn a_message_that_can_be_cut_in_many_ways_takes_little_time() {
    let began = Instant::now();
    for piece in ["a b, ", "x: y z; ", "no go or ", "` ", "so on. in of ", "é (", "Channel a: b c; "] {
        for length in [4000, 1 << 20] {
            let message = piece.repeat(length / piece.len()) + "the end";
            assert!(translate(&message).ends_with("the end"));
        }
    }
    assert!(began.elapsed() < Duration::from_secs(60));
}
