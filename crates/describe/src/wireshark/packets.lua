-- Finds the records in a packet. A recording's packets are chunks, which split and join frames.

-- A pause settles the bytes that are held, and after a long one the rest of a frame is no longer waited for.
local IDLE_SECONDS, STALE_SECONDS = 0.1, 3
local NEW_CHANNEL = { held = "", noise = "", marked = 0, time = 0 }

local function is_stray(noise) return #noise <= 2 and noise:gsub("\0", ""):gsub("\255", "") == "" end

-- A dissector cannot wait to see whether the line pauses. It assumes so where the packet ends as a frame does.
local function cut_at_end(stream, at, packet_at, records)
  local guessed = {}
  local reached, last = cut(stream, at, "idle", guessed), guessed[#guessed]
  if reached == #stream and last and (guessed[1].layout or last.doubts == 0 and is_trusted(last)) then
    return cut(stream, at, "idle", records)
  end
  local alone = {}
  if at <= packet_at then cut(stream, packet_at, "ended", alone) end
  if #alone == 1 and alone[1].kind == "frame" then
    cut(stream:sub(1, packet_at), at, "ended", records)
    records[#records + 1] = alone[1]
    return #stream
  end
  -- A damaged frame is shown at once but still held, since a good one may start inside it.
  local is_damaged = #alone == 1 and alone[1].kind == "bad-checksum"
  return at, is_damaged and best(stream, packet_at, "busy") ~= MORE and alone[1] or nil
end

-- Gives the records, the bytes that they lie in, and the channel and the open request afterwards.
local function read_packet(packet, time, channel, asked)
  local stream, held, records, at = channel.held .. packet, #channel.held, {}, 0
  if time - channel.time >= IDLE_SECONDS then
    at = cut(channel.held, 0, time - channel.time >= STALE_SECONDS and "ended" or "idle", records)
  end
  local damaged
  at, damaged = cut_at_end(stream, cut(stream, at, "busy", records), held, records)
  if at < #stream then
    local from = math.max(at, held)
    records[#records + 1] = damaged or { kind = "fragment", at = from, length = #stream - from }
  end
  local shown, noise = {}, channel.noise
  for _, record in ipairs(records) do
    local to = record.at + record.length
    if record.kind == "frame" then
      record.walk, noise = decode(record, asked), ""
      asked = asked_after(record.walk, asked)
    elseif record.kind ~= "fragment" and to > channel.marked then
      noise = (noise .. stream:sub(record.at + 1, to)):sub(1, 3)
      asked = record.kind == "noise" and is_stray(noise) and asked or nil
    end
    if not record.layout and record.at < held then record.at, record.length = held, to - held end
    if record.length > 0 and (record.walk or to > channel.marked) then shown[#shown + 1] = record end
  end
  local after = { held = stream:sub(at + 1), noise = noise, time = time }
  after.marked = math.max((damaged and #stream or channel.marked) - at, 0)
  local unsettled = {}
  cut(stream, at, "ended", unsettled)
  for _, record in ipairs(unsettled) do
    after.may_hold_request = after.may_hold_request or record.kind == "frame"
  end
  return shown, stream, after, asked
end

-- Wireshark dissects packets again in any order, so each keeps the state that it was first seen in.
local open_request, channels, earlier, newest, lacked_interface

local function start_over()
  open_request, channels, earlier, newest, lacked_interface = nil, {}, {}, 0, false
end

local function records_of(packet, pinfo, interface, is_gap)
  -- The first pass of `tshark -2` cannot tell the channels apart, so the second starts over.
  if interface and lacked_interface then start_over() end
  local id, is_new = interface and interface.value or 0, pinfo.number > newest
  if is_new then
    newest, lacked_interface = pinfo.number, not interface
    if is_gap then open_request, channels[id] = nil, nil end
    earlier[newest] = { channel = channels[id], asked = open_request }
    for other, channel in pairs(channels) do
      if other ~= id and channel.may_hold_request then earlier[newest].asked = nil end
    end
  end
  if packet == "" then return {} end
  local before = earlier[pinfo.number] or {}
  local records, stream, channel, asked = read_packet(packet, pinfo.abs_ts, before.channel or NEW_CHANNEL, before.asked)
  if is_new then channels[id], open_request = channel, asked end
  return records, stream
end
