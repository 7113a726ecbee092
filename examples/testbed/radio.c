/* A radio for server.py. Its device goes round a route and is heard only in bursts. In the
 * silences, the radio asks for beams and scores them on the true channel. Time is simulated, so
 * the run goes as fast as the server answers.
 *
 *     cc -O2 -o radio radio.c -lzmq -lm
 *     ./radio [ENDPOINT [DEVICE [BURSTS]]]
 */
#define _XOPEN_SOURCE 700

#include <complex.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <zmq.h>

enum {
    ANTENNAS = 32,
    LAP_TICKS = 410, /* no multiple of a burst and its silence, so each lap is heard elsewhere */
    BURST_TICKS = 40,
    WINDOW_TICKS = 10, /* the server's default horizon */
    SILENT_WINDOWS = 2,
    MAX_BURSTS = 100000,
    TIMEOUT_MS = 1000,
    ATTEMPTS = 30,
    REQUEST_BYTES = 4096,
    REPLY_BYTES = 1 << 21,
};
static const double TICK_S = 0.01;
static const double NOISE = 0.1;

typedef struct {
    double *ms;
    int count;
} RoundTrips;

typedef struct {
    void *socket;
    const char *device;
    char segment[64];
    long id;
    char request[REQUEST_BYTES];
    char reply[REPLY_BYTES];
} Radio;

static _Noreturn void fail(const char *what, const char *detail) {
    fprintf(stderr, "radio: %s: %s\n", what, detail);
    exit(EXIT_FAILURE);
}

static double clock_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

/* A direct and a reflected plane wave, at a line of antennas half a wavelength apart. */
static double complex channel(int tick, int antenna) {
    double turn = 2 * M_PI * tick / LAP_TICKS;
    double direct_angle = 0.5 * sin(turn);
    double reflected_angle = 0.8 + 0.2 * cos(turn);
    return cexp(I * M_PI * antenna * sin(direct_angle)) +
           0.4 * cexp(I * (M_PI * antenna * sin(reflected_angle) + 2 * turn));
}

static double complex noise(void) {
    return NOISE * sqrt(-log(1 - drand48())) * cexp(2 * M_PI * I * drand48());
}

/* The device hears h^T f. A matched beam has the gain 1, and a blind one 1 / ANTENNAS. */
static double gain(int tick, const double complex beam[]) {
    double complex heard = 0;
    double energy = 0;
    for (int antenna = 0; antenna < ANTENNAS; antenna++) {
        double complex h = channel(tick, antenna);
        heard += h * beam[antenna];
        energy += pow(cabs(h), 2);
    }
    return pow(cabs(heard), 2) / energy;
}

static void put(Radio *radio, const char *format, ...) {
    size_t used = strlen(radio->request);
    va_list values;
    va_start(values, format);
    size_t added = vsnprintf(radio->request + used, REQUEST_BYTES - used, format, values);
    va_end(values);
    if (used + added >= REQUEST_BYTES)
        fail("the request is too long", radio->device);
}

static void put_numbers(Radio *radio, const char *key, const double numbers[]) {
    put(radio, ",\"%s\":[", key);
    for (int antenna = 0; antenna < ANTENNAS; antenna++)
        put(radio, "%s%.6g", antenna ? "," : "", numbers[antenna]);
    put(radio, "]");
}

static void begin_request(Radio *radio, const char *type) {
    radio->id++;
    radio->request[0] = '\0';
    put(radio, "{\"id\":%ld,\"type\":\"%s\",\"device\":\"", radio->id, type);
    for (const unsigned char *byte = (const unsigned char *)radio->device; *byte; byte++) {
        bool needs_escape = *byte < ' ' || *byte == '"' || *byte == '\\';
        put(radio, needs_escape ? "\\u%04x" : "%c", *byte);
    }
    put(radio, "\"");
}

/* Reads the next array with this key, and returns the text after it, or NULL if there is none. */
static char *read_numbers(char *text, const char *key, double numbers[]) {
    char *found = strstr(text, key);
    if (!found)
        return NULL;
    char *cursor = found + strlen(key);
    for (int antenna = 0; antenna < ANTENNAS; antenna++) {
        numbers[antenna] = strtod(cursor, &cursor);
        if (*cursor != (antenna == ANTENNAS - 1 ? ']' : ','))
            fail("a beam does not fit the antennas", text);
        cursor++;
    }
    return cursor;
}

/* False after a timeout. Late replies to earlier requests are passed over. */
static bool receive(Radio *radio) {
    for (;;) {
        int length = zmq_recv(radio->socket, radio->reply, REPLY_BYTES, 0);
        if (length < 0)
            return false;
        if (length >= REPLY_BYTES)
            fail("the reply is too long", radio->request);
        radio->reply[length] = '\0';
        long id;
        bool has_id = sscanf(radio->reply, "{\"id\":%ld", &id) == 1;
        if (!has_id || id == radio->id)
            return true;
    }
}

/* Resending is safe, because the server stores an estimate only once. */
static void exchange(Radio *radio, RoundTrips *trips) {
    double start_ms = clock_ms();
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (attempt > 0)
            fprintf(stderr, "radio: resending request %ld\n", radio->id);
        if (zmq_send(radio->socket, radio->request, strlen(radio->request), 0) < 0)
            continue;
        if (!receive(radio))
            continue;
        if (strstr(radio->reply, "\"ok\":true")) {
            trips->ms[trips->count++] = clock_ms() - start_ms;
            if (!strstr(radio->reply, "\"warnings\":[]"))
                fprintf(stderr, "radio: %s\n", strstr(radio->reply, "\"warnings\""));
            return;
        }
        if (!strstr(radio->reply, "\"retry\":true"))
            fail("the server refused", radio->reply);
        fprintf(stderr, "radio: %s\n", radio->reply);
        zmq_poll(NULL, 0, TIMEOUT_MS);
    }
    fail("giving up", "the server is not running, or cannot use its log");
}

static void report(Radio *radio, int tick, RoundTrips *trips) {
    double amplitude[ANTENNAS];
    double phase[ANTENNAS];
    for (int antenna = 0; antenna < ANTENNAS; antenna++) {
        double complex pilot = channel(tick, antenna) + noise();
        amplitude[antenna] = cabs(pilot);
        phase[antenna] = carg(pilot);
    }
    begin_request(radio, "estimate");
    put(radio, ",\"segment\":\"%s\",\"time\":%.6f", radio->segment, tick * TICK_S);
    put_numbers(radio, "amplitude", amplitude);
    put_numbers(radio, "phase", phase);
    put(radio, "}");
    exchange(radio, trips);
}

static void ask_for_beams(Radio *radio, int tick, RoundTrips *trips) {
    begin_request(radio, "plan");
    put(radio, ",\"now\":%.6f}", tick * TICK_S);
    exchange(radio, trips);
}

/* The worst gain in the window after `tick`, as a mean over the beams of the reply. */
static double worst_gain(char *reply, int tick) {
    double sums[WINDOW_TICKS] = {0};
    double amplitude[ANTENNAS];
    double phase[ANTENNAS];
    int beams = 0;
    char *rest = reply;
    while ((rest = read_numbers(rest, "\"amplitude\":[", amplitude))) {
        rest = read_numbers(rest, "\"phase\":[", phase);
        if (!rest)
            fail("a beam has no phases", reply);
        double complex beam[ANTENNAS];
        for (int antenna = 0; antenna < ANTENNAS; antenna++)
            beam[antenna] = amplitude[antenna] * cexp(I * phase[antenna]);
        for (int step = 0; step < WINDOW_TICKS; step++)
            sums[step] += gain(tick + 1 + step, beam);
        beams++;
    }
    if (beams == 0)
        fail("the reply has no beams", reply);
    double worst = sums[0];
    for (int step = 1; step < WINDOW_TICKS; step++)
        worst = fmin(worst, sums[step]);
    return worst / beams;
}

static RoundTrips room_for(int count) {
    RoundTrips trips = {.ms = calloc(count, sizeof(double)), .count = 0};
    if (!trips.ms)
        fail("out of memory", "try fewer bursts");
    return trips;
}

static int ascending(const void *left, const void *right) {
    double difference = *(const double *)left - *(const double *)right;
    return (difference > 0) - (difference < 0);
}

static void print_round_trips(const char *name, RoundTrips trips) {
    qsort(trips.ms, trips.count, sizeof(double), ascending);
    printf("round trip of %d %s: median %.2f ms, 95th percentile %.2f ms\n", trips.count, name,
           trips.ms[trips.count / 2], trips.ms[trips.count * 95 / 100]);
}

static void *connect_to(void *context, const char *endpoint) {
    int timeout_ms = TIMEOUT_MS;
    int linger_ms = 0;
    void *socket = zmq_socket(context, ZMQ_DEALER);
    zmq_setsockopt(socket, ZMQ_RCVTIMEO, &timeout_ms, sizeof timeout_ms);
    zmq_setsockopt(socket, ZMQ_SNDTIMEO, &timeout_ms, sizeof timeout_ms);
    zmq_setsockopt(socket, ZMQ_LINGER, &linger_ms, sizeof linger_ms);
    if (zmq_connect(socket, endpoint) != 0)
        fail(endpoint, zmq_strerror(zmq_errno()));
    return socket;
}

int main(int argc, char **argv) {
    const char *endpoint = argc > 1 ? argv[1] : "tcp://127.0.0.1:5555";
    const char *device = argc > 2 ? argv[2] : "cart";
    long bursts = argc > 3 ? strtol(argv[3], NULL, 10) : 100;
    if (argc > 4 || endpoint[0] == '-' || bursts < 1 || bursts > MAX_BURSTS)
        fail("usage", "radio [ENDPOINT [DEVICE [BURSTS, from 1 to 100000]]]");

    static Radio radio;
    void *context = zmq_ctx_new();
    radio.socket = connect_to(context, endpoint);
    radio.device = device;
    /* The simulated clock starts at zero in each run, so each needs a segment of its own. */
    snprintf(radio.segment, sizeof radio.segment, "%ld-%ld", (long)time(NULL), (long)getpid());
    srand48(1);

    RoundTrips estimates = room_for(bursts * BURST_TICKS);
    RoundTrips plans = room_for(bursts * SILENT_WINDOWS);
    double gain_sum = 0;
    int tick = 0;
    for (int burst = 0; burst < bursts; burst++) {
        for (int pilot = 0; pilot < BURST_TICKS; pilot++) {
            tick++;
            report(&radio, tick, &estimates);
        }
        for (int window = 0; window < SILENT_WINDOWS; window++) {
            ask_for_beams(&radio, tick, &plans);
            gain_sum += worst_gain(radio.reply, tick);
            tick += WINDOW_TICKS;
        }
    }

    printf("mean worst gain: %.1f dB; a blind beam gets %.1f dB, and a matched one 0 dB\n",
           10 * log10(gain_sum / plans.count), 10 * log10(1.0 / ANTENNAS));
    print_round_trips("estimates", estimates);
    print_round_trips("plans", plans);
    free(estimates.ms);
    free(plans.ms);
    zmq_close(radio.socket);
    zmq_ctx_term(context);
    return EXIT_SUCCESS;
}
