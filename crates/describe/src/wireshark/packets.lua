-- Finds the records in a packet.

-- A pause settles the bytes that are held.
local IDLE_SECONDS = 0.1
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

-- The link's state is the request that is open.
local reader = { forget_request = function() return nil end }

function reader.read_packet(packet, time, channel, asked)
  channel = channel or NEW_CHANNEL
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
