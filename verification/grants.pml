/* The grant protocol with safety.sudden_stops, for three vehicles.
 * docs/safety.md has the argument; benchmarks/model_check.py runs it, without bitstate hashing.
 *
 * Every step is optional, so a stop of any length, silence and a center that is down need no
 * step of their own. Times appear only as the results of the comparisons that the code makes.
 *
 * SHARED_LANE  vehicle 1 follows vehicle 0, and 2 crosses both. Otherwise all three cross.
 * PASSAGES     2 gives vehicle 2 a second passage: a lap, or a restart of its controller.
 * HELD         messages that may be delayed at one time. The rest arrive at once or are lost.
 * SLOW         a bit for each vehicle whose messages may be delayed, one each way at most.
 * RESTARTS     of the center.
 * AGENT_RESTARTS  any number, one agent at a time.
 * BUG_*        planted bugs.     GOAL_*  assert that not all get through, to be refuted.
 *
 * In the model                                    In the code
 * cells; any stop, silence or stall               Commitment.promise, reach, _start_again
 * obey                                            Commitment._follow, bounds.excess
 * hear, drop, release                             Roster
 * listing, withdrawal, making way, authorize      Interlock, Authorities
 * keep, restart; mute                             Memory; find_standby
 *
 * Search (Spin 6.5.2)  Delayed at one time         Restarts              States
 * crossing             1                           center 1              2,740,069
 * lane                 1                           center 1              3,062,948
 * crossing-both-ways   1 each way, of one vehicle  none                     37,841
 * crossing-restarts    0                           center 2, agents any    673,447
 * lane-restarts        0                           center 1, agents any    129,630
 * laps                 1, of the one that laps     none                    811,498
 * laps-restart         0                           center 1                455,591
 *
 * Left out:
 * - Geometry, dynamics and margins: one zone, no merges, and true promises and reaches.
 * - Clock errors, and gates that open at a future time. Nothing checks that traffic must resume.
 * - Finding the order in a lane: it is fixed, and all start on the roster. Only a vehicle that is
 *   alone in its lane has a second passage. No strays, beacons or driving before the take-over.
 * - A driver who enters without a grant. One who does not is a stall, and then a new passage.
 * - The optimiser, holdups and the operator's stop, which only choose among the steps.
 * - sudden_stops off, duplicates, commands lost within a vehicle, a damaged store, and the release
 *   of a vehicle that is still there.
 */
#ifndef HELD
#define HELD 1
#endif
#ifndef SLOW
#define SLOW 7
#endif
#ifndef RESTARTS
#define RESTARTS 1
#endif
#ifndef PASSAGES
#define PASSAGES 1
#endif
#if defined(GOAL_THROUGH) || defined(GOAL_RESTART) || defined(GOAL_WITHDRAWAL)
#define GOAL
#endif

#define N 3
#define QUEUE 1
#define HOLD 2 /* the last cell outside */
#define ZONE 3
#define EXIT 4
#define OUT 5

#ifdef SHARED_LANE
#define follows(a) ((a) == 1)
#define crosses(a, b) ((a) != (b) && (a) + (b) != 1)
#else
#define follows(a) false
#define crosses(a, b) ((a) != (b))
#endif

typedef Vehicle {
    unsigned at : 3;
    unsigned reach : 3; /* where its command ends */
    bit passage;
    bit mute /* its agent has restarted, and the old command still runs */
}

typedef Status {
    unsigned promise : 3; /* 0: there is no such Status */
    bit inside;
    bit passage;
    bit late; /* stamp > Grant.until */
    /* Of a delayed one only: its stamp is no newer than that of ... */
    bit stale; /* the roster's entry */
    bit stale_on_disk; /* the written entry */
    bit covered /* the end of its passage, in Roster._ended */
}

typedef Authority {
    unsigned limit : 3; /* gates and ceiling; 0: there is no such Authority */
    bit granted /* now <= grant_until */
}

typedef Grant {
    unsigned rank : 2; /* from 1; 0: not in the list */
    unsigned before : 3; /* a bit for each vehicle */
    bit live /* now <= until */
}

Vehicle car[N];
Status entry[N], disk[N], up[N];
Authority down[N];
Grant grant[N]; /* written ahead, so the disk has the same ranks and `before` */
byte superseded; /* a bit for each passage of vehicle 2 that Roster._ended covers for ever */
byte restarts;
bit hit, through; /* named, so that pan says which assertion failed */
bit witness; /* what a GOAL asks for has happened */
#ifdef GOAL_WITHDRAWAL
bit taken_up[N];
#endif

/* Scratch, cleared after each step. */
byte i, j, limit, promise;
bit granted, inside, passage, late, stale, covered;

#define me (_pid - 1)
#define known(a) (entry[a].promise != 0)
#define listed(a) (grant[a].rank != 0)
#define in_flight(a) ((up[a].promise != 0) + (down[a].limit != 0))
#define room ((SLOW >> me) & 1 && in_flight(0) + in_flight(1) + in_flight(2) < HELD)
#define jumps(a, b) ((grant[a].before >> (b)) & 1)
#define precedes(a, b) (grant[a].rank < grant[b].rank -> !jumps(b, a) : jumps(a, b))
#define overtakes(a) \
    (listed(a) && crosses(a, me) && grant[a].rank < grant[me].rank && entry[a].promise <= ZONE)
#define follower_inside (me == 0 && follows(1) && grant[1].rank > grant[0].rank && entry[1].inside)
#define leader_first \
    (!follows(me) || !known(0) || entry[0].inside || (listed(0) && grant[0].rank < grant[me].rank))
#define meet(a, b) \
    (car[a].at == car[b].at && (crosses(a, b) -> car[a].at == ZONE : car[a].at != OUT))
#define collision (meet(0, 1) || meet(0, 2) || meet(1, 2))
#define all_through (witness && car[0].at == OUT && car[1].at == OUT && car[2].at == OUT)

#ifdef BUG_EAGER_AGENT
#define speaks true
#else
#define speaks (!car[me].mute)
#endif
#define reports_inside ((car[me].mute -> car[me].at : car[me].reach) > HOLD)

#if defined(BUG_EXPIRY_BY_TIME)
#define unused (!grant[me].live)
#elif defined(BUG_EARLY_STATUS)
#define unused (!grant[me].live && heard[me])
bit heard[N]; /* a Status has arrived since `until`, whatever its stamp */
#else
#define unused (entry[me].late)
#endif

inline clear(s) {
    s.promise = 0; s.inside = 0; s.passage = 0; s.late = 0;
    s.stale = 0; s.stale_on_disk = 0; s.covered = 0
}

/* Memory.keep. What no restart will read is not kept, which spares states. */
inline keep() {
    for (j : 0 .. N - 1) {
        if
        :: restarts < RESTARTS ->
            disk[j].promise = entry[j].promise;
            disk[j].inside = entry[j].inside;
            disk[j].passage = entry[j].passage;
            up[j].stale_on_disk = up[j].stale
        :: else -> clear(disk[j]); up[j].stale_on_disk = 0
        fi
    };
    skip
}

/* Grant.until becomes now + GRANT_LIFE, which is later than every stamp so far. */
inline extend(a) {
    grant[a].live = 1; entry[a].late = 0; up[a].late = 0
#ifdef BUG_EARLY_STATUS
    ; heard[a] = 0
#endif
}

/* The vehicle's next Grant starts with until = 0, which is earlier than every stamp. */
inline unlist(a) {
    for (j : 0 .. N - 1) {
        grant[j].rank = grant[j].rank - (listed(a) && grant[j].rank > grant[a].rank);
        grant[j].before = grant[j].before & ~(1 << (a))
    };
    grant[a].rank = 0; grant[a].before = 0; grant[a].live = 0;
    entry[a].late = known(a); up[a].late = (up[a].promise != 0)
}

/* Roster._drop */
inline drop() {
    up[me].covered = up[me].covered || (up[me].stale && up[me].passage == entry[me].passage);
    up[me].stale = 0;
    clear(entry[me]);
    unlist(me)
}

inline update() {
    entry[me].promise = promise; entry[me].inside = inside;
    entry[me].passage = passage; entry[me].late = late;
    up[me].stale = (up[me].promise != 0)
#ifdef BUG_EARLY_STATUS
    ; heard[me] = !grant[me].live
#endif
}

/* Roster.hear and Roster._succeed: an older passage is refused, and a new one keeps the old one's
 * place only inside the junction. */
#ifdef BUG_OLD_STATUS
#define refused (covered || (me == 2 && (superseded >> passage) & 1))
#else
#define refused (covered || (me == 2 && (superseded >> passage) & 1) || stale)
#endif
#ifdef BUG_KEPT_PLACE
#define same_place (promise >= entry[me].promise)
#else
#define same_place inside
#endif
inline hear() {
    printf("center hears %d: passage %d, promise %d, inside %d, after until %d, stale %d\n",
           me, passage, promise, inside, late, stale);
    if
    :: known(me) && entry[me].passage == passage ->
        if
        :: !stale && promise == OUT -> update(); keep() /* Entry.crossing has changed */
        :: !stale && promise < OUT -> update()
        :: else
        fi
    :: else ->
        if
        :: refused || (!known(me) && promise == OUT)
        :: else ->
            if
            :: known(me) ->
                superseded = superseded | (1 << entry[me].passage);
                if
                :: same_place -> printf("  the new passage keeps the old one's place\n")
                :: else -> printf("  the old passage is dropped\n"); drop(); late = 1
                fi;
                update(); keep()
            :: else -> update()
            fi
        fi
    fi
}

/* Authorities._authority: Interlock.renew, then Interlock.first and Interlock.limits. */
inline authorize(free) {
    granted = free && listed(me) && leader_first;
    if
    :: granted -> extend(me)
    :: else
    fi;
    limit = OUT;
#ifndef BUG_NO_CEILING
    if
    :: follows(me) && known(0) && entry[0].promise < OUT -> limit = entry[0].promise - 1
    :: else
    fi;
#endif
    for (j : 0 .. N - 1) {
        if
        :: limit > HOLD && listed(me) && listed(j) && crosses(j, me) && precedes(j, me) &&
           entry[j].promise <= ZONE -> limit = HOLD
        :: else
        fi
    };
    printf("center authorizes %d: limit %d, granted %d\n", me, limit, granted)
}

/* Commitment.obey. It commits to all that it may: it can stop short of that anyway. */
inline obey() {
    limit = (granted || limit < HOLD -> limit : HOLD);
    car[me].reach = (limit > car[me].reach -> limit : car[me].reach);
#ifdef GOAL_WITHDRAWAL
    taken_up[me] = taken_up[me] || car[me].reach > HOLD;
#endif
    printf("  %d obeys: reach %d\n", me, car[me].reach)
}

/* Merge states that differ only in what no later step reads. */
#define one_passage(a) (PASSAGES == 1 || (a) != 2)
#define coarse(a, cell) \
    (one_passage(a) && !follows((a) + 1) && cell != 0 && cell <= ZONE -> HOLD : cell)
inline tidy() {
    for (j : 0 .. N - 1) {
        entry[j].promise = coarse(j, entry[j].promise);
        disk[j].promise = coarse(j, disk[j].promise);
        up[j].promise = coarse(j, up[j].promise);
        entry[j].late = entry[j].late && !entry[j].inside;
        up[j].late = up[j].late && !up[j].inside;
        if
        :: one_passage(j) && (up[j].stale || up[j].covered) && restarts == RESTARTS ->
            clear(up[j])
        :: else
        fi;
        down[j].limit = (down[j].granted || down[j].limit < HOLD -> down[j].limit : HOLD);
        if
        :: down[j].limit <= car[j].at -> down[j].limit = 0; down[j].granted = 0
        :: else
        fi;
        grant[j].live = grant[j].live && !(one_passage(j) && car[j].at > HOLD && !down[j].limit)
    };
    i = 0; j = 0; limit = 0; promise = 0;
    granted = 0; inside = 0; passage = 0; late = 0; stale = 0; covered = 0
}

proctype vehicle() {
    do :: atomic { if
    /* The vehicle */
    :: d_step { car[me].at < car[me].reach ->
        car[me].at++;
        car[me].mute = car[me].mute && car[me].at < car[me].reach;
        printf("%d moves to %d\n", me, car[me].at);
        hit = collision;
        assert(!hit);
#ifdef GOAL
        through = all_through;
        assert(!through)
#endif
    }
    :: d_step { car[me].at < car[me].reach -> /* Commitment._start_again, or find_standby */
        car[me].reach = car[me].at; car[me].mute = 0;
        printf("%d stalls, and starts again from %d\n", me, car[me].at)
    }
#ifdef AGENT_RESTARTS
    :: d_step { car[me].at < car[me].reach && !car[0].mute && !car[1].mute && !car[2].mute ->
        car[me].mute = 1;
        printf("the agent of %d restarts\n", me)
    }
#endif
#if PASSAGES > 1
    :: d_step { me == 2 && !car[me].passage -> /* Passage._begin */
        car[me].at = (car[me].at == OUT -> HOLD : car[me].at);
        car[me].reach = car[me].at; car[me].passage = 1; car[me].mute = 0;
        down[me].limit = 0; down[me].granted = 0; /* it would be refused */
        printf("%d begins a new passage at %d\n", me, car[me].at)
    }
#endif

    /* Its Status arrives at once, or is delayed, and then arrives or is lost. */
    :: d_step { speaks ->
        promise = car[me].at; inside = reports_inside; passage = car[me].passage;
        late = !grant[me].live; stale = 0; covered = 0;
        hear()
    }
    :: d_step { speaks && room && !up[me].promise ->
        up[me].promise = car[me].at; up[me].inside = reports_inside;
        up[me].passage = car[me].passage; up[me].late = !grant[me].live;
        printf("a Status of %d is delayed\n", me)
    }
    :: d_step { up[me].promise ->
        promise = up[me].promise; inside = up[me].inside; passage = up[me].passage;
        late = up[me].late; stale = up[me].stale; covered = up[me].covered;
        clear(up[me]);
        hear()
    }
    :: d_step { up[me].promise -> clear(up[me]) }

    /* Its Authority arrives at once, is lost, or is delayed, and then arrives or is lost.
     * The vehicle refuses one of another passage. */
    :: d_step { known(me) && !car[me].mute && entry[me].passage == car[me].passage ->
        authorize(true); obey()
    }
    :: d_step { follows(me) && known(me) && !car[me].mute -> authorize(false); obey() }
    :: d_step { listed(me) && leader_first -> extend(me); printf("an Authority for %d is lost\n", me) }
    :: d_step { known(me) && room && !down[me].limit && entry[me].passage == car[me].passage ->
        authorize(true);
        down[me].limit = limit; down[me].granted = granted; printf("  it is delayed\n")
    }
    :: d_step { down[me].limit && !car[me].mute ->
        limit = down[me].limit; granted = down[me].granted;
        down[me].limit = 0; down[me].granted = 0;
        obey()
    }
    :: d_step { down[me].limit -> down[me].limit = 0; down[me].granted = 0 }

    /* Time passes `until`, and so the grant_until of every Authority so far. */
    :: d_step { grant[me].live ->
        grant[me].live = 0;
#ifndef BUG_LATE_GRANT
        down[me].granted = 0;
#endif
        printf("the grant of %d runs out\n", me)
    }

    /* What the center does about it */
    :: d_step { known(me) && !listed(me) && /* Interlock.grant, and the end of review */
                (!follows(me) || !known(0) || listed(0) || entry[me].inside) ->
        grant[me].rank = 1 + listed(0) + listed(1) + listed(2);
        printf("center lists %d as number %d\n", me, grant[me].rank);
        keep()
    }
    :: d_step { listed(me) && !entry[me].inside && unused && !follower_inside -> /* review */
        printf("center withdraws the grant of %d\n", me);
#ifdef GOAL_WITHDRAWAL
        witness = witness || (taken_up[me] && car[0].at < ZONE && car[1].at < ZONE &&
                              car[2].at < ZONE);
#endif
        unlist(me); keep()
    }
    :: d_step { listed(me) && entry[me].inside && /* Interlock._make_way, for any conduct */
                (overtakes(0) || overtakes(1) || overtakes(2)) ->
        grant[me].before = grant[me].before | overtakes(0) | overtakes(1) << 1 | overtakes(2) << 2;
        printf("center lets %d go before the set %d\n", me, grant[me].before);
        keep()
    }
    :: d_step { entry[me].promise == OUT -> /* Roster.refresh */
        printf("center drops %d, which has left\n", me);
        drop(); keep()
    }
#ifndef GOAL
    :: d_step { known(me) && car[me].at < OUT -> /* Roster.release */
        printf("%d is towed away and released\n", me);
        car[me].at = OUT; car[me].reach = OUT; car[me].mute = 0;
        drop(); keep()
    }
#endif
    fi; d_step { tidy() } } od
}

/* The center starts with all three on its roster and on disk, and no grants. */
active proctype center() {
    atomic {
        d_step {
            for (i : 0 .. N - 1) {
                car[i].at = (follows(i) -> QUEUE : HOLD); car[i].reach = car[i].at;
                entry[i].promise = car[i].at; entry[i].late = 1
            };
#ifdef GOAL_THROUGH
            witness = 1;
#endif
            keep(); tidy()
        };
        run vehicle(); run vehicle(); run vehicle()
    };
    do
    :: d_step { restarts < RESTARTS -> printf("center writes\n"); keep(); tidy() } /* a conduct changed */
    :: d_step { restarts < RESTARTS -> /* Memory.recall */
        printf("center restarts\n");
        restarts++; superseded = 0;
#ifdef GOAL_RESTART
        witness = listed(0) && listed(1) && listed(2) && car[0].at == ZONE &&
                  car[1].at < ZONE && car[2].at < ZONE;
#endif
        for (i : 0 .. N - 1) {
#ifdef BUG_NO_MEMORY /* It still waits until the old grants have run out: Interlock.opens. */
            clear(disk[i]); unlist(i); up[i].stale_on_disk = 0; down[i].granted = 0;
#endif
            entry[i].promise = disk[i].promise; entry[i].inside = disk[i].inside;
            entry[i].passage = disk[i].passage; entry[i].late = known(i);
            up[i].stale = up[i].stale_on_disk; up[i].covered = 0;
#ifndef BUG_UNTIL_FORGOTTEN
            if
            :: listed(i) -> extend(i)
            :: else
            fi
#endif
        };
        keep(); tidy()
    }
    od
}
