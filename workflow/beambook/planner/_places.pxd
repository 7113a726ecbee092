# Where a pass is at some time, and whether it is known there: equation (3) of docs/planner.md.

from libc.math cimport INFINITY

from beambook.planner._blocks cimport Row


cdef struct Present:
    double now  # on the history's clock
    double tick
    Row end  # the rows before this one have arrived


cdef struct Timeline:  # the rows that have arrived, as seen from the present
    const double *clock
    const Row *stretch
    const unsigned char *trusted
    Row end
    double now, tick, ticks_per_second
    double bridge  # the longest step that is interpolated
    double rounding  # moments that are closer than this are the same


cdef struct Place:  # a moment between two trusted rows
    Row before, after
    double share  # of the way from the one to the other
    bint known


cdef inline Timeline timeline_of(
    const double *clock, const Row *stretch, const unsigned char *trusted, Present present
) noexcept nogil:
    cdef Timeline timeline
    timeline.clock = clock
    timeline.stretch = stretch
    timeline.trusted = trusted
    timeline.end = present.end
    timeline.now = present.now
    timeline.tick = present.tick
    timeline.ticks_per_second = 1 / present.tick
    timeline.bridge = 2.5 * present.tick  # one missing row is bridged, but not two
    timeline.rounding = 1e-3 * present.tick
    return timeline


cdef inline Row last_before(Timeline *timeline, double moment, Row anchor) noexcept nogil:
    """The last row that is not later than `moment`, or -1.

    It is found by bisection, between bounds that are sought outwards from where an even clock
    through the row `anchor` would have it.
    """
    cdef const double *clock = timeline.clock
    cdef double guess = anchor + (moment - clock[anchor]) * timeline.ticks_per_second
    cdef Row low = <Row>min(max(guess, 0), timeline.end - 1), high = low + 1, reach = 1, middle
    while low >= 0 and clock[low] > moment:
        high = low
        low = max(low - reach, -1)
        reach *= 2
    while high < timeline.end and clock[high] <= moment:
        low = high
        high = min(high + reach, timeline.end)
        reach *= 2
    while high - low > 1:
        middle = (low + high) // 2
        if clock[middle] <= moment:
            low = middle
        else:
            high = middle
    return low


cdef inline Place locate(
    Timeline *timeline, double tau, double pace, Row anchor, double t
) noexcept nogil:
    """The place tau + pace t, known from trusted rows before t in the stretch of `anchor`."""
    cdef const double *clock = timeline.clock
    cdef const unsigned char *trusted = timeline.trusted
    cdef double moment = tau + pace * (t * timeline.tick), bridge = timeline.bridge
    cdef Row before = last_before(timeline, moment + timeline.rounding, anchor)
    cdef Row after = before + 1
    while before >= 0 and not trusted[before] and moment - clock[before] < bridge:
        before -= 1
    while after < timeline.end and not trusted[after] and clock[after] - moment < bridge:
        after += 1
    cdef double since = INFINITY, until = INFINITY
    if before >= 0 and timeline.stretch[before] == timeline.stretch[anchor]:
        since = moment - clock[before]
    if after < timeline.end and timeline.stretch[after] == timeline.stretch[anchor]:
        until = clock[after] - moment

    cdef Place place
    if since > timeline.rounding and since + until < bridge:
        place = Place(before, after, since / (since + until), True)
    elif since <= until:
        place = Place(max(before, 0), max(before, 0), 0, since <= timeline.tick / 2)
    else:
        place = Place(after, after, 0, until <= timeline.tick / 2)
    place.known &= clock[place.after] < timeline.now + t * timeline.tick - timeline.rounding
    return place


cdef inline double squared_length(const float *step, Place place) noexcept nogil:
    """Of the interpolated channel, given the cosine `step` of each row to the one before."""
    return 1 - 2 * place.share * (1 - place.share) * (1 - step[place.after])
