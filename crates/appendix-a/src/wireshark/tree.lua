-- Shows the records in Wireshark.

set_plugin_info({ version = dialect.version, description = "protosniff, with the dialect of " .. dialect.profile })

local protocol = Proto("protosniff", "Battery-charger link (GB 42295 Appendix A)")
local fields = {
  kind = ProtoField.string("protosniff.kind", "Kind"),
  raw = ProtoField.bytes("protosniff.raw", "Bytes"),
  chemistry = ProtoField.string("protosniff.chemistry", "Chemistry"),
  chemistry_code = ProtoField.uint8("protosniff.chemistry_code", "Code", base.HEX),
  voltage = ProtoField.double("protosniff.voltage", "Voltage (V)"),
  current = ProtoField.double("protosniff.current", "Current (A)"),
  temperature = ProtoField.int16("protosniff.temperature", "Temperature (\194\176C)"),
  reserved = ProtoField.uint8("protosniff.reserved", "Reserved", base.HEX),
  opcode = ProtoField.string("protosniff.opcode", "Opcode"),
  opcode_code = ProtoField.uint16("protosniff.opcode_code", "Code", base.HEX),
  flag = ProtoField.string("protosniff.flag", "Flag"),
  flag_code = ProtoField.uint16("protosniff.flag_code", "Code", base.HEX),
  data = ProtoField.uint16("protosniff.data", "Data"),
  value = ProtoField.double("protosniff.value", "Value"),
  unit = ProtoField.string("protosniff.unit", "Unit"),
  checksum = ProtoField.uint8("protosniff.checksum", "Checksum", base.HEX),
  expected = ProtoField.uint8("protosniff.expected", "Expected checksum", base.HEX),
  warning = ProtoField.string("protosniff.warning", "Warning"),
}
protocol.fields = fields
local odd, damaged = register_experts(protocol, "protosniff")

local function add_code(tree, name, range, terms)
  local code = range:uint()
  local text = terms[code] and terms[code].name or string.format(range:len() == 1 and "0x%02x" or "0x%04x", code)
  tree:add(fields[name], range, text):add(fields[name .. "_code"], range)
  return text
end

-- Each of these fills in the tree, and gives the record in words.
local show = {}

function show.basic(tree, bytes, frame)
  local chemistry = add_code(tree, "chemistry", bytes:range(1, 1), dialect.chemistries)
  local volts, amps, celsius = frame.voltage / 100, frame.current / 100, frame.temperature - 50
  tree:add(fields.voltage, bytes:range(2, 2), volts)
  tree:add(fields.current, bytes:range(4, 2), amps)
  tree:add(fields.temperature, bytes:range(6, 1), celsius)
  tree:add(fields.reserved, bytes:range(7, 1))
  return string.format("basic %s, %.2f V, %.2f A, %d \194\176C", chemistry, volts, amps, celsius)
end

function show.extended(tree, bytes, frame)
  local opcode = add_code(tree, "opcode", bytes:range(2, 2), dialect.opcodes)
  local text = opcode .. " " .. add_code(tree, "flag", bytes:range(4, 2), dialect.flags)
  local data, scale = bytes:range(6, 2), frame.scale
  tree:add(fields.data, data)
  if not scale then
    return (frame.data ~= 0 or frame.carries_value) and string.format("%s 0x%04x", text, frame.data) or text
  end
  -- Rounded to the scale's decimals, so that a filter for 58.4 matches.
  local steps = 10 ^ scale.decimals
  local value = math.floor((frame.data * scale.factor + scale.offset) * steps + 0.5) / steps
  tree:add(fields.value, data, value)
  tree:add(fields.unit, data, scale.unit)
  return string.format("%s %." .. scale.decimals .. "f %s", text, value, scale.unit)
end

show["bad-checksum"] = function(tree, bytes, frame)
  tree:add(fields.expected, bytes:range(8, 1), frame.expected):add_proto_expert_info(damaged)
  return string.format("bad checksum: expected %02X", frame.expected)
end

function show.noise()
  return "noise"
end

function show.fragment()
  return "fragment"
end

local function add_record(root, bytes, record)
  local tree = root:add(protocol, bytes)
  tree:add(fields.kind, bytes, record.kind)
  tree:add(fields.raw, bytes)
  local text = show[record.kind](tree, bytes, record)
  if record.expected then
    tree:add(fields.checksum, bytes:range(8, 1))
    for _, warning in ipairs(record.warnings) do
      tree:add(fields.warning, bytes, warning):add_proto_expert_info(odd, warning)
      text = text .. " [" .. warning .. "]"
    end
  end
  tree:append_text(": " .. text)
  return text
end

dissect_serial(protocol, "protosniff", reader, add_record)
