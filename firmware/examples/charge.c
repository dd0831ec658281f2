// Wires a BMS to the library's charger for six seconds, and pulls the wire after three. Link it with library_bms.c.
#include <stdio.h>

#include "bms.h"
#include "protosniff.h"

static ProtosniffCharger charger;
static uint32_t now_ms;
static bool is_closed;

void board_send(const uint8_t *bytes, size_t length) {
    for (size_t at = 0; at < length && now_ms < 3000; at++) {
        uint8_t reply[PROTOSNIFF_FRAME_LEN];
        if (protosniff_charger_receive(&charger, now_ms, bytes[at], reply) == PROTOSNIFF_FRAME) {
            for (size_t each = 0; each < sizeof reply; each++) {
                bms_receive(now_ms, reply[each]);
            }
        }
    }
}

void board_set_switch(bool closed) {
    if (closed != is_closed) {
        printf("%u ms: switch %s\n", (unsigned)now_ms, closed ? "closed" : "open");
    }
    is_closed = closed;
}

int main(void) {
    const uint8_t chemistries[] = {PROTOSNIFF_CHEMISTRY_LFP};
    const ProtosniffLink link = {0};
    const ProtosniffChargerConfig limits = {
        .chemistries = chemistries,
        .chemistry_count = sizeof chemistries,
        .min_centivolts = 4200,
        .max_centivolts = 5840,
        .min_centiamps = 20,
        .max_centiamps = 200,
        .min_celsius = 0,
        .max_celsius = 45,
    };
    if (protosniff_charger_init(&charger, sizeof charger, &link, &limits) != PROTOSNIFF_OK) {
        return 1;
    }
    bms_reset();
    for (bool was_on = false; now_ms < 6000; now_ms++) {
        bms_poll(now_ms, 23);
        protosniff_charger_poll(&charger, now_ms);
        ProtosniffOutput output = protosniff_charger_output(&charger);
        if (output.is_on != was_on) {
            printf("%u ms: output %.2f V, %.2f A\n", (unsigned)now_ms, output.centivolts / 100.0, output.centiamps / 100.0);
        }
        was_on = output.is_on;
    }
    return 0;
}
