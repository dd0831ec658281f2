//! Trouble on the bench, in the words that a verdict gives as its reason.

use model::error::Error;
use model::text::{Text, text};

/// Something went wrong on the bench, so the case in hand shows nothing.
pub type BenchResult<T> = Result<T, Text>;

pub fn could_not_go_on(error: &Error) -> Text {
    let Text { en, zh } = Text::translated(error.cause());
    let (en, zh) = (en.trim_end_matches('.'), zh.trim_end_matches(['.', '。']));
    text!("The run could not go on: {en}.", "试验无法继续：{zh}。")
}

pub fn no_readings() -> Text {
    text!("The meter gave no readings.", "电流表没有读数。")
}

pub fn supply_failed(error: Error) -> Text {
    let Text { en, zh } = Text::translated(error.cause());
    text!("The supply failed: {en}.", "电源故障：{zh}。")
}
