// Stands in for the board, and puts a BMS's logic under the mismatch oracle. Link it with either BMS.
#include "bms.h"
#include "protosniff.h"

static bool is_closed;

void board_send(const uint8_t *bytes, size_t length) {
    protosniff_check_send(bytes, length);
}

void board_set_switch(bool closed) {
    is_closed = closed;
}

static bool switch_closed(void) {
    return is_closed;
}

int main(void) {
    const ProtosniffBatteryFirmware firmware = {
        .reset = bms_reset,
        .receive = bms_receive,
        .poll = bms_poll,
        .switch_closed = switch_closed,
    };
    const ProtosniffLink link = {0};
    const ProtosniffBatteryConfig limits = {
        .chemistry = PROTOSNIFF_CHEMISTRY_LFP,
        .handshake = PROTOSNIFF_HANDSHAKE_QUERY, // own_bms.c sets no voltage or current
        .centivolts = BMS_CENTIVOLTS,
        .max_centiamps = BMS_MAX_CENTIAMPS,
        .min_celsius = BMS_MIN_CELSIUS,
        .max_celsius = BMS_MAX_CELSIUS,
    };
    return protosniff_check_battery(&firmware, &link, &limits, 2000) == PROTOSNIFF_OK ? 0 : 1;
}
