-- What every dissector shares: its expert fields, and the way in which it goes through a recording of a serial line.

-- The rest of a frame is no longer waited for after this long.
local STALE_SECONDS = 3

local interface_id, interface_name = Field.new("frame.interface_id"), Field.new("frame.interface_name")
local comment = Field.new("frame.comment")

local function hex(bytes)
  return (bytes:gsub(".", function(byte) return string.format("%02X", byte:byte()) end))
end

local function as_tvb(bytes, name) return ByteArray.new(hex(bytes)):tvb(name):range() end

local function register_experts(protocol, prefix)
  local odd = ProtoExpert.new(prefix .. ".odd", "Odd frame", expert.group.PROTOCOL, expert.severity.WARN)
  local damaged = ProtoExpert.new(prefix .. ".damaged", "Bad checksum", expert.group.CHECKSUM, expert.severity.ERROR)
  protocol.experts = { odd, damaged }
  return odd, damaged
end

-- A recording's packets are chunks, which split and join frames. So each channel has a state, and so has the link as a
-- whole. Both are nil at first, and are replaced but never changed.
--
-- `reader.read_packet(packet, time, channel, link)` gives the records, the bytes in which each lies after `at` others,
-- and both states afterwards. `reader.forget_request(link)` gives the link's state once a request may have been missed.
-- `add_record(root, bytes, record)` fills in the tree, and gives the record in words.
local function dissect_serial(protocol, prefix, reader, add_record)
  -- Wireshark dissects packets again in any order, so each keeps the states that it was first seen in.
  local link, channels, earlier, newest, lacked_interface

  local function start_over()
    link, channels, earlier, newest, lacked_interface = nil, {}, {}, 0, false
  end
  protocol.init = start_over

  local function records_of(packet, pinfo)
    local interface, note = interface_id(), packet == "" and comment()
    -- The first pass of `tshark -2` cannot tell the channels apart, so the second starts over.
    if interface and lacked_interface then start_over() end
    local id, is_new = interface and interface.value or 0, pinfo.number > newest
    if is_new then
      newest, lacked_interface = pinfo.number, not interface
      if note and note.value:find("^gap") then link, channels[id] = reader.forget_request(link), nil end
      local known = link
      for other, channel in pairs(channels) do
        if other ~= id and channel.may_hold_request then known = reader.forget_request(known) end
      end
      earlier[newest] = (channels[id] or known) and { channel = channels[id], link = known }
    end
    if packet == "" then return {} end
    local before = earlier[pinfo.number] or {}
    local records, stream, channel, after = reader.read_packet(packet, pinfo.abs_ts, before.channel, before.link)
    if is_new then channels[id], link = channel, after end
    return records, stream
  end

  function protocol.dissector(tvb, pinfo, root)
    local channel, packet = interface_name(), tvb:len() > 0 and tvb:raw() or ""
    pinfo.cols.protocol, pinfo.cols.src = prefix, channel and channel.value or ""
    local records, stream = records_of(packet, pinfo)
    local texts = { packet == "" and "a note or a gap: see the packet's comment" or nil }
    for index, record in ipairs(records) do
      local at = record.at - (#stream - #packet)
      local bytes = at >= 0 and tvb:range(at, record.length)
        or as_tvb(stream:sub(record.at + 1, record.at + record.length), "Reassembled frame")
      texts[index] = add_record(root, bytes, record)
    end
    pinfo.cols.info = table.concat(texts, "; ")
  end

  DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, protocol)
end
