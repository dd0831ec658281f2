/* GB 42295 Appendix A for C firmware. docs/firmware.md is the guide. Licensed under MIT or Apache-2.0.
 *
 * Every pointer must lead to a live object of its type. One that is null or misaligned is refused, and so is storage
 * that no init function has prepared at that address. Calls on one object must not interrupt each other.
 *
 * Later releases may add codes, and fields whose zero keeps today's behaviour, so fill in structs by field name. */

#ifndef PROTOSNIFF_H
#define PROTOSNIFF_H

/* cbindgen generates this file. Change firmware/src and run `.ci/firmware header`. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The pack queries the charger's six limits, checks them, and then sets the voltage and the current.
#define PROTOSNIFF_HANDSHAKE_NEGOTIATE 0

// The pack queries the six limits and checks them.
#define PROTOSNIFF_HANDSHAKE_QUERY 1

// The length of every frame.
#define PROTOSNIFF_FRAME_LEN 9

// A frame in which the pack asks for a voltage and a current.
#define PROTOSNIFF_KIND_BASIC 1

// A query, a setting, or an answer to either.
#define PROTOSNIFF_KIND_EXTENDED 2

// Nickel-cadmium. Vendors add chemistries of their own, with any code but 0xFF.
#define PROTOSNIFF_CHEMISTRY_NICD 0

// Nickel-metal hydride.
#define PROTOSNIFF_CHEMISTRY_NIMH 1

// Lead-acid.
#define PROTOSNIFF_CHEMISTRY_LEAD_ACID 2

// Lithium nickel manganese cobalt oxide.
#define PROTOSNIFF_CHEMISTRY_NMC 3

// Lithium iron phosphate.
#define PROTOSNIFF_CHEMISTRY_LFP 4

// Lithium manganese oxide.
#define PROTOSNIFF_CHEMISTRY_LMO 5

// CRC-8/SMBUS, which fits the example in Appendix A, unless the link's `crc` gives another CRC.
#define PROTOSNIFF_CHECKSUM_CRC 0

// The low byte of the sum.
#define PROTOSNIFF_CHECKSUM_SUM 1

// The exclusive or of all bytes.
#define PROTOSNIFF_CHECKSUM_XOR 2

// The result of a call. Every error is negative.
typedef int32_t ProtosniffStatus;

// Storage for the pack's role.
typedef struct {
    uint64_t opaque[88];
} ProtosniffBattery;

// Storage for a vendor's CRC-8.
typedef struct {
    uint64_t opaque[38];
} ProtosniffCrc;

// The settings of a link. A field that is zero takes its default.
typedef struct {
    // The time between two frames from the pack. The default is 200.
    uint32_t period_ms;
    // How long either end waits for the other. The default is 1000. Keep it to three periods or more.
    uint32_t timeout_ms;
    // One of the `PROTOSNIFF_CHECKSUM_` codes.
    uint8_t checksum;
    // A vendor's CRC, or null. It must stay in place, unchanged, for as long as a framer or a role uses it.
    const ProtosniffCrc *crc;
} ProtosniffLink;

// A pack's safe limits.
typedef struct {
    // One of the `PROTOSNIFF_CHEMISTRY_` codes.
    uint8_t chemistry;
    // One of the `PROTOSNIFF_HANDSHAKE_` codes.
    uint8_t handshake;
    // The voltage that it asks for, in hundredths of a volt.
    uint16_t centivolts;
    // The most current that it takes, in hundredths of an ampere.
    uint16_t max_centiamps;
    // The lowest temperature at which it may be charged.
    int16_t min_celsius;
    // The highest temperature at which it may be charged.
    int16_t max_celsius;
} ProtosniffBatteryConfig;

// What a role is doing, or a negative `ProtosniffStatus`.
typedef int32_t ProtosniffState;

// Storage for the charger's role.
typedef struct {
    uint64_t opaque[104];
} ProtosniffCharger;

// What a charger supports.
typedef struct {
    // The `PROTOSNIFF_CHEMISTRY_` codes that it charges. They are copied.
    const uint8_t *chemistries;
    // How many codes there are.
    size_t chemistry_count;
    // The lowest charge voltage, in hundredths of a volt.
    uint16_t min_centivolts;
    // The highest charge voltage.
    uint16_t max_centivolts;
    // The lowest current, in hundredths of an ampere.
    uint16_t min_centiamps;
    // The highest current.
    uint16_t max_centiamps;
    // The lowest pack temperature at which it charges.
    int16_t min_celsius;
    // The highest pack temperature at which it charges.
    int16_t max_celsius;
} ProtosniffChargerConfig;

// What a charger puts out. Every field is zero while it is off.
typedef struct {
    // Whether the output is on.
    bool is_on;
    // The voltage, in hundredths of a volt.
    uint16_t centivolts;
    // The current limit, in hundredths of an ampere.
    uint16_t centiamps;
} ProtosniffOutput;

// The way into a pack's firmware under test. It sends with `protosniff_check_send`.
typedef struct {
    // Puts every variable back as it is at power-up. The time is then zero.
    void (*reset)(void);
    // Takes one byte from the line.
    void (*receive)(uint32_t now_ms, uint8_t byte);
    // Runs one turn of the main loop, with the sensor's reading.
    void (*poll)(uint32_t now_ms, int16_t celsius);
    // Says whether the charge switch is closed.
    bool (*switch_closed)(void);
} ProtosniffBatteryFirmware;

// The way into a charger's firmware under test. It sends with `protosniff_check_send`.
typedef struct {
    // Puts every variable back as it is at power-up. The time is then zero.
    void (*reset)(void);
    // Takes one byte from the line.
    void (*receive)(uint32_t now_ms, uint8_t byte);
    // Runs one turn of the main loop.
    void (*poll)(uint32_t now_ms);
    // Says what it puts out.
    ProtosniffOutput (*output)(void);
} ProtosniffChargerFirmware;

// The fields of a frame. Those of the other kind are zero when it is read, and ignored when it is encoded.
typedef struct {
    // One of the `PROTOSNIFF_KIND_` codes.
    uint8_t kind;
    // Not zero if a code or a value that was read is not in Appendix A. Encoding ignores it.
    uint8_t is_odd;
    // Basic: one of the `PROTOSNIFF_CHEMISTRY_` codes.
    uint8_t chemistry;
    // Basic: hundredths of a volt.
    uint16_t centivolts;
    // Basic: hundredths of an ampere.
    uint16_t centiamps;
    // Basic: the pack's temperature.
    int16_t celsius;
    // Extended: 1 is a query, 2 its response, 3 a set and 4 its done.
    uint16_t opcode;
    // Extended: 1 and 2 are the lowest and highest voltage, 3 and 4 the current, and 5 and 6 the temperature.
    uint16_t flag;
    // Extended: hundredths of a volt or an ampere, or degrees Celsius plus 50.
    uint16_t data;
} ProtosniffFrame;

// Storage for a framer.
typedef struct {
    uint64_t opaque[32];
} ProtosniffFramer;

// The call succeeded, and has no frame to give.
#define PROTOSNIFF_OK 0

// The call succeeded, and has written a frame to its last argument.
#define PROTOSNIFF_FRAME 1

// A pointer is null.
#define PROTOSNIFF_ERROR_NULL -1

// A pointer is not aligned for its type, as happens inside a packed struct.
#define PROTOSNIFF_ERROR_MISALIGNED -2

// The storage was never prepared by its init function, or that call failed, or the storage was moved since.
#define PROTOSNIFF_ERROR_UNINITIALISED -3

// The size is not that of the storage. The header and the library may come from different releases.
#define PROTOSNIFF_ERROR_SIZE -4

// A value is outside the range of Appendix A, a minimum is above its maximum, or a code is unknown.
#define PROTOSNIFF_ERROR_VALUE -5

// There are not nine bytes, or the first is not 0x46.
#define PROTOSNIFF_ERROR_NOT_A_FRAME -6

// The last byte does not follow from the others.
#define PROTOSNIFF_ERROR_CHECKSUM -7

// The firmware under test broke a rule.
#define PROTOSNIFF_ERROR_VIOLATION -8

// It is waiting for the other end, or is in the handshake.
#define PROTOSNIFF_STATE_RECOGNISING 1

// The switch may be closed, or the output may be on.
#define PROTOSNIFF_STATE_CHARGING 2

// The other end, or the temperature, does not suit.
#define PROTOSNIFF_STATE_REFUSED 3

// The other end fell silent.
#define PROTOSNIFF_STATE_TIMED_OUT 4

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Prepares a pack with its switch open. `size` is `sizeof *battery`. Call it again to change the limits.
ProtosniffStatus protosniff_battery_init(ProtosniffBattery *battery,
                                         size_t size,
                                         const ProtosniffLink *link,
                                         const ProtosniffBatteryConfig *config);

// Takes one byte from the line. `now_ms` is a count of milliseconds that may wrap round, but never steps back.
ProtosniffStatus protosniff_battery_receive(ProtosniffBattery *battery, uint32_t now_ms, uint8_t byte);

// Lets time pass and takes the sensor's reading. Call it on every turn of the main loop.
// When it returns `PROTOSNIFF_FRAME`, send the nine `bytes`.
ProtosniffStatus protosniff_battery_poll(ProtosniffBattery *battery, uint32_t now_ms, int16_t celsius, uint8_t *bytes);

// Whether the charge switch may be closed. It is false on any error.
bool protosniff_battery_switch_closed(const ProtosniffBattery *battery);

// What the pack is doing, for a lamp or a log.
ProtosniffState protosniff_battery_state(const ProtosniffBattery *battery);

// Prepares a charger with its output off. `size` is `sizeof *charger`. Call it again to change the limits.
ProtosniffStatus protosniff_charger_init(ProtosniffCharger *charger,
                                         size_t size,
                                         const ProtosniffLink *link,
                                         const ProtosniffChargerConfig *config);

// Takes one byte from the line. `now_ms` is a count of milliseconds that may wrap round, but never steps back.
// When it returns `PROTOSNIFF_FRAME`, send the nine `bytes` at once.
ProtosniffStatus protosniff_charger_receive(ProtosniffCharger *charger, uint32_t now_ms, uint8_t byte, uint8_t *bytes);

// Lets time pass. Call it on every turn of the main loop.
ProtosniffStatus protosniff_charger_poll(ProtosniffCharger *charger, uint32_t now_ms);

// What to put out. It is off on any error.
ProtosniffOutput protosniff_charger_output(const ProtosniffCharger *charger);

// What the charger is doing, for a lamp or a log.
ProtosniffState protosniff_charger_state(const ProtosniffCharger *charger);

// On a computer only: the firmware under test puts bytes on the line. Call it from the stand-in for the UART.
// Outside a check, or on another thread, it returns `PROTOSNIFF_ERROR_UNINITIALISED`.
ProtosniffStatus protosniff_check_send(const uint8_t *bytes, size_t length);

// On a computer only: plays `runs` chargers that lie, stall and garble to a pack whose safe limits are `config`.
// It prints what it found to standard error. Only `PROTOSNIFF_OK` is a pass.
ProtosniffStatus protosniff_check_battery(const ProtosniffBatteryFirmware *firmware,
                                          const ProtosniffLink *link,
                                          const ProtosniffBatteryConfig *config,
                                          uint32_t runs);

// On a computer only: plays `runs` packs that lie, stall and garble to a charger that supports what `config` says.
// It prints what it found to standard error. Only `PROTOSNIFF_OK` is a pass.
ProtosniffStatus protosniff_check_charger(const ProtosniffChargerFirmware *firmware,
                                          const ProtosniffLink *link,
                                          const ProtosniffChargerConfig *config,
                                          uint32_t runs);

// Writes the nine bytes of a frame, and returns `PROTOSNIFF_FRAME` or an error.
ProtosniffStatus protosniff_encode(const ProtosniffLink *link, const ProtosniffFrame *frame, uint8_t *bytes);

// Reads exactly one frame, and returns `PROTOSNIFF_FRAME` or an error. Use a framer on a stream.
ProtosniffStatus protosniff_parse(const ProtosniffLink *link,
                                  const uint8_t *bytes,
                                  size_t length,
                                  ProtosniffFrame *frame);

// Prepares a framer. `size` is `sizeof *framer`.
ProtosniffStatus protosniff_framer_init(ProtosniffFramer *framer, size_t size, const ProtosniffLink *link);

// Takes bytes up to the next valid frame, moving `*bytes` on and lowering `*length`. It skips noise and damaged frames.
// Call it for as long as it returns `PROTOSNIFF_FRAME`. After `PROTOSNIFF_OK`, `*length` is zero.
ProtosniffStatus protosniff_framer_read(ProtosniffFramer *framer,
                                        const uint8_t **bytes,
                                        size_t *length,
                                        ProtosniffFrame *frame);

// Says that the line has gone quiet. This releases an odd frame, which waits in case a better one overlaps it.
// Call it for as long as it returns `PROTOSNIFF_FRAME`.
ProtosniffStatus protosniff_framer_idle(ProtosniffFramer *framer, ProtosniffFrame *frame);

// Prepares a CRC-8 from its catalogue parameters. `size` is `sizeof *crc`.
ProtosniffStatus protosniff_crc_init(ProtosniffCrc *crc,
                                     size_t size,
                                     uint8_t poly,
                                     uint8_t init,
                                     bool refin,
                                     bool refout,
                                     uint8_t xorout);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* PROTOSNIFF_H */
