//! Invents a protocol, as the text of a description whose pack and charger are both sound.

use fastrand::Rng;

/// A message's field as TOML, and its size in bytes.
type Field = (String, usize);

#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// The pack asks for each step, and then polls.
    PackLeads,
    /// The charger sends each step until it is acknowledged, and then a heartbeat.
    ChargerLeads,
    Broadcasts,
}

const NONCE: &str = "{ name = 'nonce', size = 4, means = 'challenge' }";

/// The charger's claims in one message.
#[derive(Default)]
struct Step {
    fields: Vec<Field>,
    proof_size: Option<usize>,
}

struct Inventor<'a> {
    rng: &'a mut Rng,
    style: Style,
    is_can: bool,
    messages: Vec<String>,
    rules: Vec<String>,
}

pub fn invent(rng: &mut Rng) -> String {
    let style = [Style::PackLeads, Style::ChargerLeads, Style::Broadcasts][rng.usize(..3)];
    let mut inventor = Inventor { style, is_can: rng.u8(..4) == 0, rng, messages: Vec::new(), rules: Vec::new() };
    let (frame, order, steps) = (inventor.frame(), inventor.pick(&["big", "little"]), inventor.steps());
    match style {
        Style::PackLeads => inventor.pack_leads(&steps),
        Style::ChargerLeads => inventor.charger_leads(&steps),
        Style::Broadcasts => inventor.broadcasts(&steps),
    }
    let (messages, rules) = (inventor.messages.join("\n"), inventor.rules.join("\n"));
    // The pack seldom states an identity.
    format!(
        "version = 1\nname = 'invented'\norder = '{order}'\nconfirmed_none = ['identity']\n{frame}\n[message]\n{messages}\n{rules}\n"
    )
}

impl Inventor<'_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn frame(&mut self) -> String {
        if self.is_can {
            return "link = { medium = 'can' }".into();
        }
        let mark = self.pick(&["{ bytes = '7E' }", "{ bytes = 'AA 55' }", "{ bytes = 'EB 90' }"]);
        let length = self.pick(&["", "{ type = 'u8', counts = 'data' }", "{ type = 'u8', counts = 'command..data' }"]);
        let counter = match self.style {
            _ if self.rng.u8(..3) > 0 => "",
            Style::Broadcasts => "{ name = 'counter', type = 'u8', counter = 'rising' }",
            _ => "{ name = 'counter', type = 'u8', counter = 'repeated-in-reply' }",
        };
        let check = self.pick(&["sum8", "xor8", "crc-8/smbus", "sum16", "crc-16/modbus", "crc-16/xmodem"]);
        let (check, end) =
            (format!("{{ check = '{check}' }}"), self.pick(&["", "{ bytes = '0D' }", "{ bytes = '0D 0A' }"]));
        let parts = [mark, length, "{ name = 'command', type = 'u8' }", counter, "{ name = 'data' }", &check, end];
        format!("frame = [{}]", parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", "))
    }

    fn identity(&mut self) -> Field {
        let size = self.rng.usize(1..=6);
        let value = match self.rng.bool() {
            true => format!("type = 'u{}', value = {:#x}", 8 * size, self.rng.u64(1..1 << (8 * size))),
            false => {
                let text: String = (0..size).map(|_| self.rng.uppercase()).collect();
                format!("type = 'text', size = {size}, value = '{text}'")
            }
        };
        (format!("{{ name = 'maker', {value}, means = 'identity' }}"), size)
    }

    /// Each scale holds 58.4 V exactly.
    fn voltage(&mut self) -> Field {
        let (size, scale) = self.pick(&[(2, 0.1), (2, 0.01), (1, 0.4), (4, 0.001)]);
        let field =
            |name, means| format!("{{ name = '{name}', type = 'u{}', scale = {scale}, means = {means} }}", 8 * size);
        match self.pick(&[None, Some(1), Some(4)]).or((size == 4).then_some(2)) {
            Some(tolerance) => (field("volts", format!("'charger.voltage', tolerance = {tolerance}")), size),
            None => {
                let ends = [("low", "'charger.min-voltage'"), ("high", "'charger.max-voltage'")];
                (ends.map(|(name, means)| field(name, means.into())).join(", "), 2 * size)
            }
        }
    }

    /// An identity, a voltage and perhaps a proof, spread over one to three messages.
    fn steps(&mut self) -> Vec<Step> {
        let mut claims = vec![(self.identity(), None), (self.voltage(), None)];
        if let Some(size) = self.pick(&[None, None, Some(2), Some(4)]) {
            claims.push(((format!("{{ name = 'proof', size = {size}, means = 'proof' }}"), size), Some(size)));
        }
        self.rng.shuffle(&mut claims);
        let mut steps = Vec::<Step>::new();
        for (field, proof_size) in claims {
            // A CAN frame keeps two of its eight bytes for a counter and a check.
            let has_room =
                |step: &Step| !self.is_can || step.fields.iter().map(|it| it.1).sum::<usize>() + field.1 <= 6;
            if !steps.last().is_some_and(has_room) || self.rng.bool() {
                steps.push(Step::default());
            }
            let step = steps.last_mut().unwrap();
            step.fields.push(field);
            step.proof_size = step.proof_size.or(proof_size);
        }
        for step in &mut steps {
            if self.is_can && self.rng.bool() {
                step.fields.push(("{ name = 'counter', type = 'u8', counter = 'rising' }".into(), 1));
            }
            if self.rng.u8(..4) < if self.is_can { 3 } else { 1 } {
                step.fields.push((
                    format!("{{ name = 'sum', check = '{}' }}", self.pick(&["sum8", "xor8", "crc-8/smbus"])),
                    1,
                ));
            }
        }
        steps
    }

    fn message(&mut self, name: &str, from: &str, fields: &str) {
        let (key, number) = (if self.is_can { "id" } else { "command" }, 0x10 + self.messages.len());
        self.messages.push(format!("{name} = {{ from = '{from}', {key} = {number:#x}, fields = [{fields}] }}"));
    }

    /// `keys` are separated by semicolons.
    fn rule(&mut self, side: &str, keys: &str) {
        self.rules.push(format!("[[{side}]]\n{}", keys.replace("; ", "\n")));
    }

    /// Describes a step's message, and gives the keys of a rule that sends it. `challenge` is the message with the nonce.
    fn sending(&mut self, at: usize, step: &Step, challenge: &str) -> String {
        self.message(&format!("step{at}"), "charger", &step.toml());
        let with = |size| format!("; with = {{ proof = 'hmac_sha256(key, {challenge}.nonce)[0..{size}]' }}");
        format!("send = 'step{at}'{}", step.proof_size.map(with).unwrap_or_default())
    }

    /// What the pack says of itself while it charges. No rule of the charger has `charge`, so it needs every claim.
    fn request(&mut self) {
        let scale = self.pick(&[0.1, 0.01]);
        let more = [
            "{ name = 'cells', type = 'u8', names = ['lead-acid', 'lfp', 'nmc'], means = 'battery.chemistry' }",
            self.pick(&[
                "{ name = 'celsius', type = 'i8', means = 'battery.temperature' }",
                "{ name = 'celsius', type = 'i16', scale = 0.1, means = 'battery.temperature' }",
            ]),
        ];
        let more: String = more.iter().filter(|_| self.rng.bool()).map(|field| format!(", {field}")).collect();
        let volts = format!("{{ name = 'wanted', type = 'u16', scale = {scale}, means = 'battery.voltage' }}");
        let amps = "{ name = 'amps', type = 'u8', scale = 0.1, means = 'battery.current' }";
        self.message("request", "battery", &format!("{volts}, {amps}{more}"));
        self.message("status", "charger", "{ name = 'state', type = 'u8', value = 1 }");
    }

    fn pack_leads(&mut self, steps: &[Step]) {
        // Where the pack introduces itself in the same fields, its own frames could pass for the charger's.
        let is_mutual =
            self.rng.bool() && steps.iter().all(|it| it.proof_size.is_none() && !it.toml().contains("'low'"));
        for (at, step) in steps.iter().enumerate() {
            let asks = match step.proof_size {
                Some(_) => NONCE.into(),
                None if is_mutual => step.toml().replace("charger.voltage", "battery.voltage"),
                None => String::new(),
            };
            self.message(&format!("ask{at}"), "battery", &asks);
            let (sends, now, next) = (self.sending(at, step, &format!("ask{at}")), state(at), state(at + 1));
            self.rule("charger", &format!("on = 'ask{at}'; {sends}"));
            self.rule("battery", &format!("in = '{now}'; send = 'ask{at}'"));
            self.rule(
                "battery",
                &format!("in = '{now}'; on = 'step{at}'; charge = {}; goto = '{next}'", at + 1 == steps.len()),
            );
        }
        self.request();
        self.rule("battery", &format!("in = '{}'; send = 'request'", state(steps.len())));
        self.rule("charger", "on = 'request'; send = 'status'");
    }

    fn charger_leads(&mut self, steps: &[Step]) {
        // A proof answers the acknowledgement before it.
        let greeting = steps[0].proof_size.map(|_| Step::default());
        let steps: Vec<_> = greeting.iter().chain(steps).collect();
        for (at, step) in steps.iter().enumerate() {
            let (sends, now, next) =
                (self.sending(at, step, &format!("ack{}", at.max(1) - 1)), state(at), state(at + 1));
            let challenges = steps.get(at + 1).is_some_and(|next| next.proof_size.is_some());
            self.message(&format!("ack{at}"), "battery", if challenges { NONCE } else { "" });
            self.rule("charger", &format!("in = '{now}'; {sends}"));
            self.rule("charger", &format!("in = '{now}'; on = 'ack{at}'; goto = '{next}'"));
            self.rule(
                "battery",
                &format!("in = ['{now}', '{next}']; on = 'step{at}'; goto = '{next}'; send = 'ack{at}'"),
            );
        }
        let last = state(steps.len());
        self.request();
        self.rule("charger", &format!("in = '{last}'; send = 'status'"));
        self.rule("battery", &format!("in = '{last}'; on = 'status'; charge = true; send = 'request'"));
    }

    fn broadcasts(&mut self, steps: &[Step]) {
        let mut in_turn = vec!["'status'".to_owned()];
        for (at, step) in steps.iter().enumerate() {
            let sends = self.sending(at, step, "challenge");
            if step.proof_size.is_some() {
                self.message("challenge", "battery", NONCE);
                self.rule("battery", "send = 'challenge'");
                self.rule("charger", &format!("on = 'challenge'; {sends}"));
            } else {
                in_turn.insert(in_turn.len() - 1, format!("'step{at}'"));
            }
        }
        let (messages, is_in_turn) = (in_turn.join(", "), self.rng.bool());
        self.request();
        self.rule("battery", "send = 'request'");
        self.rule("charger", &format!("send = [{messages}]; in_turn = {is_in_turn}"));
    }
}

impl Step {
    fn toml(&self) -> String {
        self.fields.iter().map(|(text, _)| &**text).collect::<Vec<_>>().join(", ")
    }
}

fn state(at: usize) -> String {
    if at == 0 { "start".into() } else { format!("after{at}") }
}
