// A BMS whose logic is kept apart from its board, so that the logic also runs on a computer.
#ifndef BMS_H
#define BMS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// A 16-cell LFP pack: 58.40 V, up to 3.00 A, from 0 to 45 degrees Celsius.
enum { BMS_CENTIVOLTS = 5840, BMS_MAX_CENTIAMPS = 300, BMS_MIN_CELSIUS = 0, BMS_MAX_CELSIUS = 45 };

// The logic.
void bms_reset(void);
void bms_receive(uint32_t now_ms, uint8_t byte);
void bms_poll(uint32_t now_ms, int16_t celsius);

// The board.
void board_send(const uint8_t *bytes, size_t length);
void board_set_switch(bool closed);

#endif
