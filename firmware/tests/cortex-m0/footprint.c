// The least firmware that uses one part of the library: -DFRAMER, -DBATTERY or -DCHARGER. With none, it is the baseline.
#include "protosniff.h"

// Start bytes that overlap drive the framer to its deepest; a query and a request follow.
static const uint8_t LINE[] = {
    0x46, 0x46, 0x02, 0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x46, 0xFF, 0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x49, 0xFF, 0x55,
    0x46, 0xFF, 0x00, 0x01, 0x00, 0x01, 0x00, 0x00, 0xFB, 0x46, 0xFF, 0x00, 0x02, 0x00, 0x01, 0x10, 0x68, 0x15,
};
static const ProtosniffLink LINK = {0};

#if defined FRAMER
static ProtosniffFramer framer;

static int start(void) {
    return protosniff_framer_init(&framer, sizeof framer, &LINK);
}

static int take(const uint8_t *byte) {
    ProtosniffFrame frame;
    uint8_t bytes[PROTOSNIFF_FRAME_LEN];
    size_t length = 1;
    int found = protosniff_framer_read(&framer, &byte, &length, &frame);
    return found == PROTOSNIFF_FRAME ? protosniff_encode(&LINK, &frame, bytes) : found;
}
#elif defined BATTERY
static ProtosniffBattery pack;

static int start(void) {
    static const ProtosniffBatteryConfig limits = {.centivolts = 5840, .max_centiamps = 300, .max_celsius = 45};
    return protosniff_battery_init(&pack, sizeof pack, &LINK, &limits);
}

static int take(const uint8_t *byte) {
    uint8_t bytes[PROTOSNIFF_FRAME_LEN];
    protosniff_battery_poll(&pack, 0, 23, bytes);
    protosniff_battery_receive(&pack, 0, *byte);
    return protosniff_battery_switch_closed(&pack);
}
#elif defined CHARGER
static ProtosniffCharger charger;

static int start(void) {
    static const uint8_t chemistry = PROTOSNIFF_CHEMISTRY_LEAD_ACID;
    static const ProtosniffChargerConfig limits = {&chemistry, 1, 4200, 5840, 20, 200, 0, 45};
    return protosniff_charger_init(&charger, sizeof charger, &LINK, &limits);
}

static int take(const uint8_t *byte) {
    uint8_t bytes[PROTOSNIFF_FRAME_LEN];
    protosniff_charger_receive(&charger, 0, *byte, bytes);
    protosniff_charger_poll(&charger, 0);
    return protosniff_charger_output(&charger).is_on;
}
#else
static int start(void) {
    return LINK.checksum;
}

static int take(const volatile uint8_t *byte) {
    return *byte;
}
#endif

int main(void) {
    int status = start();
    for (size_t at = 0; at < sizeof LINE && status >= 0; at++) {
        status = take(&LINE[at]);
    }
    return status < 0;
}
