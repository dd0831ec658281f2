//! A plan in words: for `--list`, the safety notice and the report.

use humantime::format_duration;
use model::text::{Text, text};

use super::plan::{LONGEST, Plan, SetPoints, TIME_TO_ACT};
use crate::standards::clauses::Must;

impl SetPoints {
    pub fn text(self) -> Text {
        match self {
            Self { volts: Some(volts), amps } => {
                text!("the supply at {volts} V and {amps} A", "电源设为 {volts} V、{amps} A")
            }
            Self { volts: None, amps } => text!("the load at {amps} A", "负载设为 {amps} A"),
        }
    }
}

impl Plan {
    pub fn start(&self) -> Text {
        match self.clause.start {
            0 => text!("Start from an empty pack.", "从放空的电池组开始。"),
            100 if self.is_charging() => text!(
                "Start from a full pack that still takes some current.",
                "从已充满但仍能充入少量电流的电池组开始。"
            ),
            100 => text!("Start from a full pack.", "从充满的电池组开始。"),
            percent => text!("Start from {percent} % charge.", "从 {percent} % 荷电状态开始。"),
        }
    }

    pub fn closing_name(&self) -> String {
        self.control.name.replace("before", "after")
    }

    pub fn control_sent(&self, points: SetPoints) -> Text {
        let Text { en, zh } = points.text();
        text!("With {en}:", "{zh}：").then(&self.control.sent)
    }

    pub fn sent(&self) -> Text {
        let (Text { en, zh }, celsius) = (self.driven.text(), self.celsius);
        let more = match self.clause.must {
            Must::SurviveBeyond(share, time) => {
                let (amps, time, limit) = (self.reduced(share).amps, format_duration(time), self.limit);
                text!(
                    "From {limit} V or the pack's cut-off, the load goes to {amps} A for {time}.",
                    "到达 {limit} V 或电池组切断后，负载改为 {amps} A，持续 {time}。"
                )
            }
            Must::StayOffHot(soak, _) => {
                let (soak, watch) = (format_duration(soak), format_duration(self.watch));
                text!(
                    "This is at {celsius} °C, after a soak of {soak}, for {watch}.",
                    "在 {celsius} °C 下搁置 {soak} 后进行，持续 {watch}。"
                )
            }
            _ => Text::default(),
        };
        let stand_in = self.stand_in.map(|key| {
            text!(
                "The profile has no `{key}`, so this may be milder than the clause.",
                "配置文件中没有“{key}”，因此条件可能比条款规定的宽松。"
            )
        });
        text!("The pack is kept unlocked, with {en}.", "保持电池组处于解锁状态，{zh}。")
            .then(&more)
            .then(&stand_in.unwrap_or_default())
    }

    pub fn expected(&self) -> Text {
        let (limit, most, seconds) = (self.limit, self.max_amps, TIME_TO_ACT.as_secs());
        let in_time = text!(
            "It cuts off within {seconds} s, a time that is ours.",
            "在 {seconds} s 内切断（该时间由本工具规定）。"
        );
        match self.clause.must {
            Must::CutOffInRange => text!("It cuts off without passing {limit} V.", "在电压越过 {limit} V 之前切断。"),
            Must::CutOff => in_time,
            Must::CutOffOrLimit => {
                in_time.then(&text!("Or it holds the current to {most} A.", "或将电流限制在 {most} A 以内。"))
            }
            Must::NotFlow(time) => {
                let time = format_duration(time);
                in_time.then(&text!(
                    "It then lets no current through for the rest of {time}.",
                    "此后直至 {time} 结束均无电流。"
                ))
            }
            Must::Survive(time) | Must::SurviveBeyond(_, time) => {
                let time = format_duration(time);
                text!("No leak, fire or explosion in {time}.", "{time} 内不漏液、不起火、不爆炸。")
            }
            Must::StayOffHot(..) => text!("No current.", "无电流。"),
        }
    }

    /// Everything that ends a run whatever the pack does.
    pub fn stops(&self) -> Text {
        let (stop, longest) = (self.stop, format_duration(self.longest().min(2 * LONGEST)));
        let ours = text!(
            "We switch off when current flows at {stop} V, when the pack fails, when the readings stop, and after {longest} at the latest.",
            "在电压达到 {stop} V 且仍有电流、电池组不通过、读数中断或最迟 {longest} 时，本工具将关闭输出。"
        );
        let own = self.supply_limit().map(|volts| {
            text!(
                "The supply's own limit is set to {volts} V, and its timer too, where it has them.",
                "若电源支持，其过压保护设为 {volts} V，并设定定时器。"
            )
        });
        ours.then(&own.unwrap_or_default())
    }

    /// Each case's name, with every set point and limit.
    pub fn outline(&self) -> Vec<(String, Text)> {
        let (runs, observed) = (self.clause.runs, format_duration(self.clause.observed));
        let mut words = self.start().then(&self.sent()).then(&text!("Expected:", "预期：")).then(&self.expected());
        if !self.clause.observed.is_zero() {
            words = words.then(&text!("The pack is then observed for {observed}.", "随后观察 {observed}。"));
        }
        if runs > 1 {
            words = words.then(&text!("There are {runs} such runs.", "共进行 {runs} 次。"));
        }
        vec![
            (self.control.name.clone(), self.control_sent(self.safe)),
            (self.clause.suite.to_string(), words),
            (self.closing_name(), self.control_sent(self.closing)),
            ("stop limits".into(), self.stops()),
        ]
    }
}
