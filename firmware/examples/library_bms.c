// A BMS that leaves the handshake to the library.
#include "bms.h"
#include "protosniff.h"

static ProtosniffBattery pack;

void bms_reset(void) {
    static const ProtosniffLink link = {0};
    static const ProtosniffBatteryConfig limits = {
        .chemistry = PROTOSNIFF_CHEMISTRY_LFP,
        .centivolts = BMS_CENTIVOLTS,
        .max_centiamps = BMS_MAX_CENTIAMPS,
        .min_celsius = BMS_MIN_CELSIUS,
        .max_celsius = BMS_MAX_CELSIUS,
    };
    // If this fails, every later call is refused and the switch stays open.
    protosniff_battery_init(&pack, sizeof pack, &link, &limits);
    board_set_switch(false);
}

void bms_receive(uint32_t now_ms, uint8_t byte) {
    protosniff_battery_receive(&pack, now_ms, byte);
}

void bms_poll(uint32_t now_ms, int16_t celsius) {
    uint8_t bytes[PROTOSNIFF_FRAME_LEN];
    if (protosniff_battery_poll(&pack, now_ms, celsius, bytes) == PROTOSNIFF_FRAME) {
        board_send(bytes, sizeof bytes);
    }
    board_set_switch(protosniff_battery_switch_closed(&pack));
}
