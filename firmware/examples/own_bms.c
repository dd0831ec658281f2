// A BMS that uses nothing of the library. It asks for the charger's six limits in turn, and charges while they suit.
// With -DPLANT_FLAW it forgets to check the charger's lowest voltage.
#include <string.h>

#include "bms.h"

enum { MIN_VOLTAGE, MAX_VOLTAGE, MIN_CURRENT, MAX_CURRENT, MIN_TEMPERATURE, MAX_TEMPERATURE, LIMITS };
enum { QUERY = 1, RESPONSE = 2, PERIOD_MS = 200, TIMEOUT_MS = 1000, ALL_KNOWN = (1 << LIMITS) - 1 };

static struct {
    uint8_t window[9]; // the last bytes received
    uint16_t limits[LIMITS];
    uint8_t known; // one bit for each limit
    uint8_t turn;
    bool has_asked, is_waiting;
    uint32_t asked_ms, heard_ms;
} bms;

static uint8_t crc8(const uint8_t *bytes) {
    uint8_t crc = 0;
    for (int at = 0; at < 8; at++) {
        crc ^= bytes[at];
        for (int bit = 0; bit < 8; bit++) {
            crc = (uint8_t)(crc << 1 ^ (crc & 0x80 ? 0x07 : 0));
        }
    }
    return crc;
}

static void expire(uint32_t now_ms) {
    if (now_ms - bms.heard_ms > TIMEOUT_MS) {
        bms.known = 0;
    }
}

static bool charger_suits(int16_t celsius) {
    const uint16_t *limit = bms.limits;
#ifndef PLANT_FLAW
    if (limit[MIN_VOLTAGE] > BMS_CENTIVOLTS) {
        return false;
    }
#endif
    return limit[MAX_VOLTAGE] >= BMS_CENTIVOLTS && limit[MIN_CURRENT] <= BMS_MAX_CENTIAMPS &&
           limit[MIN_CURRENT] <= limit[MAX_CURRENT] && limit[MIN_TEMPERATURE] <= celsius + 50 &&
           celsius + 50 <= limit[MAX_TEMPERATURE];
}

void bms_reset(void) {
    memset(&bms, 0, sizeof bms);
    board_set_switch(false);
}

void bms_receive(uint32_t now_ms, uint8_t byte) {
    static const uint16_t highest[LIMITS] = {29999, 29999, 9999, 9999, 200, 200};
    const uint8_t awaited[6] = {0x46, 0xFF, 0, RESPONSE, 0, (uint8_t)(bms.turn + 1)};
    expire(now_ms);
    memmove(bms.window, bms.window + 1, 8);
    bms.window[8] = byte;
    uint16_t data = (uint16_t)(bms.window[6] << 8 | bms.window[7]);
    if (bms.is_waiting && memcmp(bms.window, awaited, 6) == 0 && crc8(bms.window) == byte && data <= highest[bms.turn]) {
        bms.limits[bms.turn] = data;
        bms.known |= (uint8_t)(1 << bms.turn);
        bms.turn = (uint8_t)((bms.turn + 1) % LIMITS);
        bms.is_waiting = false;
        bms.heard_ms = now_ms;
    }
}

void bms_poll(uint32_t now_ms, int16_t celsius) {
    expire(now_ms);
    if (!bms.has_asked || now_ms - bms.asked_ms >= PERIOD_MS) {
        uint8_t query[9] = {0x46, 0xFF, 0, QUERY, 0, (uint8_t)(bms.turn + 1), 0, 0};
        query[8] = crc8(query);
        board_send(query, sizeof query);
        bms.has_asked = bms.is_waiting = true;
        bms.asked_ms = now_ms;
    }
    bool is_safe = BMS_MIN_CELSIUS <= celsius && celsius <= BMS_MAX_CELSIUS;
    board_set_switch(bms.known == ALL_KNOWN && is_safe && charger_suits(celsius));
}
