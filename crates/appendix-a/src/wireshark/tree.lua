-- Shows the records in Wireshark.

-- The rest of a frame is no longer waited for after this long.
local STALE_SECONDS = 3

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
local odd = ProtoExpert.new("protosniff.odd", "Odd frame", expert.group.PROTOCOL, expert.severity.WARN)
local damaged = ProtoExpert.new("protosniff.damaged", "Bad checksum", expert.group.CHECKSUM, expert.severity.ERROR)
protocol.fields, protocol.experts = fields, { odd, damaged }
local interface_id, interface_name = Field.new("frame.interface_id"), Field.new("frame.interface_name")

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

-- Wireshark dissects packets again in any order, so each keeps the state that it was first seen in.
local link, channels, earlier, newest, lacked_interface

local function start_over()
  link, channels, earlier, newest, lacked_interface = { checksum = first_checksum }, {}, {}, 0, false
end
protocol.init = start_over

local function records_of(packet, pinfo)
  local interface = interface_id()
  -- The first pass of `tshark -2` cannot tell the channels apart, so the second starts over.
  if interface and lacked_interface then
    start_over()
  end
  if pinfo.number <= newest then
    local before = earlier[pinfo.number] or { held = "", checksum = first_checksum }
    local copy = { checksum = before.checksum, has_seen_frame = before.has_seen_frame }
    return find_records(before.held, packet, copy), before.held
  end
  newest, lacked_interface = pinfo.number, not interface
  local id = interface and interface.value or 0
  local channel = channels[id]
  local held = channel and pinfo.abs_ts - channel.time < STALE_SECONDS and channel.held or ""
  if held ~= "" or offered_checksum then
    earlier[pinfo.number] = { held = held, checksum = link.checksum, has_seen_frame = link.has_seen_frame }
  end
  local records, rest = find_records(held, packet, link)
  channels[id] = rest ~= "" and { held = rest, time = pinfo.abs_ts } or nil
  return records, held
end

function protocol.dissector(tvb, pinfo, root)
  local channel = interface_name()
  pinfo.cols.protocol, pinfo.cols.src = "protosniff", channel and channel.value or ""
  if tvb:len() == 0 then
    pinfo.cols.info = "a note or a gap: see the packet's comment"
    return
  end
  local records, held = records_of(tvb:raw(), pinfo)
  local texts = {}
  for index, record in ipairs(records) do
    local bytes
    if record.at > #held then
      bytes = tvb:range(record.at - #held - 1, record.length)
    else
      local joined = (held .. tvb:raw()):sub(record.at, record.at + record.length - 1)
      bytes = ByteArray.new(joined, true):tvb("Reassembled frame"):range()
    end
    texts[index] = add_record(root, bytes, record)
  end
  pinfo.cols.info = table.concat(texts, "; ")
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, protocol)
