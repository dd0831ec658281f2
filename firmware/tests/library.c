// Every function of the library, from C. It runs on the computer and on a Cortex-M0.
// The frames follow from Appendix A's layout, and their checksums were worked out bit by bit, without the codec.
#include "protosniff.h"

int puts(const char *line);

static int failures;

#define TEXT(words) #words
#define LINE_TEXT(line) TEXT(line)
#define EXPECT(holds) ((holds) ? (void)0 : (void)(failures++, puts("FAILED at line " LINE_TEXT(__LINE__) ": " #holds)))
#define OFF_BY_ONE(object) ((void *)((uintptr_t) & (object) | 1))

typedef uint8_t Bytes[PROTOSNIFF_FRAME_LEN];

// Appendix A's own example: lead-acid, 48.00 V, 2.00 A, 23 degrees.
static const Bytes EXAMPLE = {0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x49, 0xFF, 0x55};
// LFP at 58.40 V: 3.00 A at -20 degrees, and 2.00 A at 23 degrees.
static const Bytes COLD_REQUEST = {0x46, 0x04, 0x16, 0xD0, 0x01, 0x2C, 0x1E, 0xFF, 0x1B};
static const Bytes REQUEST = {0x46, 0x04, 0x16, 0xD0, 0x00, 0xC8, 0x49, 0xFF, 0x0F};
// The first query, whose answer is 42.00 V; then the two sets.
static const Bytes QUERY = {0x46, 0xFF, 0x00, 0x01, 0x00, 0x01, 0x00, 0x00, 0xFB};
static const Bytes RESPONSE = {0x46, 0xFF, 0x00, 0x02, 0x00, 0x01, 0x10, 0x68, 0x15};
static const Bytes SET_VOLTAGE = {0x46, 0xFF, 0x00, 0x03, 0x00, 0x02, 0x16, 0xD0, 0x95};
static const Bytes SET_CURRENT = {0x46, 0xFF, 0x00, 0x03, 0x00, 0x04, 0x00, 0xC8, 0x89};
// A vendor's chemistry, at a temperature whose byte looks like the start of another frame.
static const Bytes ODD = {0x46, 0x30, 0x12, 0xC0, 0x00, 0xC8, 0x46, 0xFF, 0x5D};

static const ProtosniffLink LINK = {0};
static const uint8_t LFP = PROTOSNIFF_CHEMISTRY_LFP;
static const ProtosniffBatteryConfig PACK = {.chemistry = 4, .centivolts = 5840, .max_centiamps = 300, .max_celsius = 45};
static const ProtosniffChargerConfig CHARGER = {&LFP, 1, 4200, 5840, 20, 200, 0, 45};

static ProtosniffBattery pack;
static ProtosniffCharger charger;
static ProtosniffFramer framer;
static ProtosniffCrc crc;
static ProtosniffFrame frame;
static Bytes sent, reply;

static bool same(const Bytes ours, const Bytes theirs) {
    for (int at = 0; at < PROTOSNIFF_FRAME_LEN; at++) {
        if (ours[at] != theirs[at]) {
            return false;
        }
    }
    return true;
}

static void frames(void) {
    EXPECT(protosniff_parse(&LINK, EXAMPLE, 9, &frame) == PROTOSNIFF_FRAME);
    EXPECT(frame.kind == PROTOSNIFF_KIND_BASIC && frame.chemistry == PROTOSNIFF_CHEMISTRY_LEAD_ACID && !frame.is_odd);
    EXPECT(frame.centivolts == 4800 && frame.centiamps == 200 && frame.celsius == 23);
    EXPECT(protosniff_encode(&(ProtosniffLink){.checksum = PROTOSNIFF_CHECKSUM_SUM}, &frame, sent) == 1 && sent[8] == 0x2A);
    EXPECT(protosniff_encode(&(ProtosniffLink){.checksum = PROTOSNIFF_CHECKSUM_XOR}, &frame, sent) == 1 && sent[8] == 0xE8);
    EXPECT(protosniff_encode(&(ProtosniffLink){.checksum = 3}, &frame, sent) == PROTOSNIFF_ERROR_VALUE);
    const ProtosniffLink maxim = {.crc = &crc};
    EXPECT(protosniff_encode(&maxim, &frame, sent) == PROTOSNIFF_ERROR_UNINITIALISED);
    EXPECT(protosniff_crc_init(&crc, sizeof crc, 0x31, 0, true, true, 0) == PROTOSNIFF_OK);
    EXPECT(protosniff_encode(&maxim, &frame, sent) == PROTOSNIFF_FRAME && sent[8] == 0xDD);
    EXPECT(protosniff_parse(&LINK, sent, 9, &frame) == PROTOSNIFF_ERROR_CHECKSUM);
    EXPECT(protosniff_parse(&LINK, EXAMPLE, 8, &frame) == PROTOSNIFF_ERROR_NOT_A_FRAME);

    frame = (ProtosniffFrame){PROTOSNIFF_KIND_BASIC, .chemistry = 4, .centivolts = 5840, .centiamps = 300, .celsius = -20};
    EXPECT(protosniff_encode(&LINK, &frame, sent) == PROTOSNIFF_FRAME && same(sent, COLD_REQUEST));
    frame.celsius = -51;
    EXPECT(protosniff_encode(&LINK, &frame, sent) == PROTOSNIFF_ERROR_VALUE);
    frame = (ProtosniffFrame){PROTOSNIFF_KIND_EXTENDED, .opcode = 2, .flag = 1, .data = 4200};
    EXPECT(protosniff_encode(&LINK, &frame, sent) == PROTOSNIFF_FRAME && same(sent, RESPONSE));
    frame.kind = 0;
    EXPECT(protosniff_encode(&LINK, &frame, sent) == PROTOSNIFF_ERROR_VALUE);
}

static void a_stream_in_chunks_of(size_t chunk) {
    static const uint8_t stream[] = {
        0x00, 0x46,                                           // noise
        0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x49, 0xFF, 0x55, // the example
        0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x49, 0xFF, 0x54, // damaged
        0x46, 0xFF, 0x00, 0x02, 0x00, 0x01, 0x10, 0x68, 0x15, // the response
    };
    int found = 0;
    EXPECT(protosniff_framer_init(&framer, sizeof framer, &LINK) == PROTOSNIFF_OK);
    for (const uint8_t *at = stream, *end = stream + sizeof stream; at < end && failures == 0;) {
        size_t length = (size_t)(end - at) < chunk ? (size_t)(end - at) : chunk;
        while (protosniff_framer_read(&framer, &at, &length, &frame) == PROTOSNIFF_FRAME) {
            EXPECT(found++ == 0 ? frame.centivolts == 4800 : frame.opcode == 2 && frame.flag == 1 && frame.data == 4200);
        }
        EXPECT(length == 0);
    }
    EXPECT(found == 2);
}

static void an_odd_frame(void) {
    const uint8_t *at = ODD;
    size_t length = sizeof ODD;
    EXPECT(protosniff_framer_read(&framer, &at, &length, &frame) == PROTOSNIFF_OK);
    EXPECT(protosniff_framer_idle(&framer, &frame) == PROTOSNIFF_FRAME && frame.is_odd && frame.chemistry == 0x30);
    EXPECT(protosniff_framer_idle(&framer, &frame) == PROTOSNIFF_OK);
}

// One slot of the pack, and the charger's reply to it.
static void exchange(uint32_t now_ms) {
    EXPECT(protosniff_battery_poll(&pack, now_ms, 23, sent) == PROTOSNIFF_FRAME);
    for (int at = 0; at < PROTOSNIFF_FRAME_LEN; at++) {
        if (protosniff_charger_receive(&charger, now_ms, sent[at], reply) == PROTOSNIFF_FRAME) {
            for (int each = 0; each < PROTOSNIFF_FRAME_LEN; each++) {
                EXPECT(protosniff_battery_receive(&pack, now_ms, reply[each]) == PROTOSNIFF_OK);
            }
        }
    }
}

// The charge starts 1600 ms after `start_ms`.
static void recognise(uint32_t start_ms) {
    static const uint8_t *const expected[9] = {QUERY, [6] = SET_VOLTAGE, SET_CURRENT, REQUEST};
    EXPECT(protosniff_battery_init(&pack, sizeof pack, &LINK, &PACK) == PROTOSNIFF_OK);
    EXPECT(protosniff_charger_init(&charger, sizeof charger, &LINK, &CHARGER) == PROTOSNIFF_OK);
    for (uint32_t slot = 0; slot < 9; slot++) {
        EXPECT(protosniff_battery_switch_closed(&pack) == (slot == 8) && !protosniff_charger_output(&charger).is_on);
        exchange(start_ms + 200 * slot);
        EXPECT(!expected[slot] || same(sent, expected[slot]));
        EXPECT(slot != 0 || same(reply, RESPONSE));
    }
    ProtosniffOutput output = protosniff_charger_output(&charger);
    EXPECT(output.is_on && output.centivolts == 5840 && output.centiamps == 200);
    EXPECT(protosniff_battery_state(&pack) == PROTOSNIFF_STATE_CHARGING);
    EXPECT(protosniff_charger_state(&charger) == PROTOSNIFF_STATE_CHARGING);
}

static void every_way_to_stop(void) {
    recognise(UINT32_MAX - 699); // the tick count wraps round in the handshake
    EXPECT(protosniff_charger_poll(&charger, 1899) == PROTOSNIFF_OK && protosniff_charger_output(&charger).is_on);
    EXPECT(protosniff_charger_poll(&charger, 1900) == PROTOSNIFF_OK && !protosniff_charger_output(&charger).is_on);
    EXPECT(protosniff_charger_state(&charger) == PROTOSNIFF_STATE_TIMED_OUT);
    EXPECT(protosniff_battery_poll(&pack, 1900, 23, NULL) == PROTOSNIFF_ERROR_NULL);
    EXPECT(!protosniff_battery_switch_closed(&pack) && protosniff_battery_state(&pack) == PROTOSNIFF_STATE_TIMED_OUT);

    recognise(0);
    protosniff_battery_poll(&pack, 1601, 46, sent);
    EXPECT(!protosniff_battery_switch_closed(&pack) && protosniff_battery_state(&pack) == PROTOSNIFF_STATE_REFUSED);

    recognise(0); // and then the clock steps back
    protosniff_battery_poll(&pack, 1599, 23, sent);
    protosniff_charger_poll(&charger, 1599);
    EXPECT(!protosniff_battery_switch_closed(&pack) && !protosniff_charger_output(&charger).is_on);

    recognise(0); // and then new limits are refused
    ProtosniffBatteryConfig upside_down = PACK;
    upside_down.min_celsius = 46;
    EXPECT(protosniff_battery_init(&pack, sizeof pack, &LINK, &upside_down) == PROTOSNIFF_ERROR_VALUE);
    EXPECT(protosniff_charger_init(&charger, sizeof charger, &LINK, NULL) == PROTOSNIFF_ERROR_NULL);
    EXPECT(!protosniff_battery_switch_closed(&pack) && !protosniff_charger_output(&charger).is_on);
}

static void bad_storage(void *storage, ProtosniffStatus error) {
    const uint8_t *at = EXAMPLE;
    size_t length = sizeof EXAMPLE;
    EXPECT(protosniff_framer_read(storage, &at, &length, &frame) == error);
    EXPECT(protosniff_framer_idle(storage, &frame) == error);
    EXPECT(protosniff_battery_receive(storage, 0, 0) == error);
    EXPECT(protosniff_battery_poll(storage, 0, 23, sent) == error);
    EXPECT(protosniff_battery_state(storage) == error && !protosniff_battery_switch_closed(storage));
    EXPECT(protosniff_charger_receive(storage, 0, 0, reply) == error);
    EXPECT(protosniff_charger_poll(storage, 0) == error);
    EXPECT(protosniff_charger_state(storage) == error && !protosniff_charger_output(storage).is_on);
}

static void bad_pointer(void *bad, ProtosniffStatus error) {
    const uint8_t *at = EXAMPLE;
    size_t length = sizeof EXAMPLE;
    bad_storage(bad, error);
    EXPECT(protosniff_parse(bad, EXAMPLE, 9, &frame) == error && protosniff_parse(&LINK, EXAMPLE, 9, bad) == error);
    EXPECT(protosniff_parse(&LINK, EXAMPLE, 9, &frame) == PROTOSNIFF_FRAME);
    EXPECT(protosniff_encode(bad, &frame, sent) == error && protosniff_encode(&LINK, bad, sent) == error);
    EXPECT(protosniff_crc_init(bad, sizeof crc, 7, 0, false, false, 0) == error);
    EXPECT(protosniff_framer_init(bad, sizeof framer, &LINK) == error);
    EXPECT(protosniff_framer_init(&framer, sizeof framer, bad) == error);
    EXPECT(protosniff_framer_init(&framer, sizeof framer, &LINK) == PROTOSNIFF_OK);
    EXPECT(protosniff_framer_read(&framer, bad, &length, &frame) == error);
    EXPECT(protosniff_framer_read(&framer, &at, bad, &frame) == error);
    EXPECT(protosniff_framer_read(&framer, &at, &length, bad) == error && length == sizeof EXAMPLE);
    EXPECT(protosniff_battery_init(bad, sizeof pack, &LINK, &PACK) == error);
    EXPECT(protosniff_battery_init(&pack, sizeof pack, bad, &PACK) == error);
    EXPECT(protosniff_battery_init(&pack, sizeof pack, &LINK, bad) == error);
    EXPECT(protosniff_charger_init(bad, sizeof charger, &LINK, &CHARGER) == error);
    EXPECT(protosniff_charger_init(&charger, sizeof charger, bad, &CHARGER) == error);
}

static void refusals(void) {
    static ProtosniffCharger other;
    bad_pointer(NULL, PROTOSNIFF_ERROR_NULL);
    bad_pointer(OFF_BY_ONE(other), PROTOSNIFF_ERROR_MISALIGNED);
    bad_storage(&other, PROTOSNIFF_ERROR_UNINITIALISED);
    recognise(0);
    other = charger;
    bad_storage(&other, PROTOSNIFF_ERROR_UNINITIALISED);
    EXPECT(protosniff_battery_state((void *)&charger) == PROTOSNIFF_ERROR_UNINITIALISED);
    EXPECT(protosniff_parse(&LINK, NULL, 9, &frame) == PROTOSNIFF_ERROR_NULL);
    EXPECT(protosniff_parse(&LINK, EXAMPLE, SIZE_MAX, &frame) == PROTOSNIFF_ERROR_VALUE);
    EXPECT(protosniff_battery_init(&pack, sizeof &pack, &LINK, &PACK) == PROTOSNIFF_ERROR_SIZE);
    EXPECT(!protosniff_battery_switch_closed(&pack));
}

int main(void) {
    frames();
    for (size_t chunk = 1; chunk < 30; chunk++) {
        a_stream_in_chunks_of(chunk);
    }
    an_odd_frame();
    every_way_to_stop();
    refusals();
    puts(failures ? "the C tests failed" : "the C tests passed");
    return failures != 0;
}
