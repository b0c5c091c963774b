use super::*;

const PAUSE: Duration = Duration::from_micros(250);

/// A clock, in microseconds, that reads move on.
struct Clock(Instant);

impl Clock {
    fn read(&mut self, gap: u64, length: u64, load: Load) -> Read {
        let start = self.0 + Duration::from_micros(gap);
        self.0 = start + Duration::from_micros(length);
        Read { start, end: self.0, load }
    }
}

fn load(datagrams: u32, unfinished: bool, woke_consumer: bool) -> Load {
    Load { datagrams, unfinished, woke_consumer, fill: 0.0 }
}

fn trigger(one_core: bool) -> (Trigger, Clock) {
    (Trigger { one_core, ..Trigger::new(PAUSE, false).unwrap() }, Clock(Instant::now()))
}

fn polling(one_core: bool) -> (Trigger, Clock, Timed) {
    let (mut trigger, mut clock) = trigger(one_core);
    let policy =
        (0..RUN).find_map(|_| trigger.timed_after(clock.read(250, 30, load(25, false, true))));
    (trigger, clock, policy.unwrap())
}

#[test]
fn only_sustained_traffic_with_a_consumer_that_keeps_up_is_polled_inline() {
    let begins = |one_core, gap, load| {
        let (mut trigger, mut clock) = trigger(one_core);
        (0..100).any(|_| trigger.timed_after(clock.read(gap, 30, load)).is_some())
    };
    assert!(begins(false, 250, load(25, false, true)));
    assert!(!begins(false, 50, load(1, false, true)), "request and response");
    assert!(!begins(false, 16_000, load(200, false, true)), "bursts");
    assert!(!begins(false, 250, load(25, false, false)), "a consumer that is behind");
    assert!(!begins(false, 0, load(512, true, true)), "overload, with a core to help");
    assert!(begins(true, 0, load(512, true, true)));
    assert!(Trigger::new(PAUSE * 5, false).is_none());
    assert!(Trigger::new(PAUSE, true).is_none());
}

#[test]
fn a_consumer_that_stalled_must_show_that_it_is_back() {
    let (mut trigger, mut clock, policy) = polling(false);
    assert_eq!(policy.end, clock.0 + TIMEOUT);
    assert!(trigger.timed_after(clock.read(3000, 300, load(300, false, true))).is_none());
    assert!(trigger.timed_after(clock.read(250, 30, load(25, false, false))).is_none());
    assert!(trigger.timed_after(clock.read(250, 30, load(25, false, true))).is_some());
}

#[test]
fn a_consumer_that_is_behind_keeps_the_socket_only_where_the_thread_cannot_help() {
    let lasts = |one_core, gap, unfinished| {
        let (_, mut clock, mut policy) = polling(one_core);
        (0..1000).all(|_| {
            policy.renew(clock.read(gap, 100, load(64, unfinished, false))) && clock.0 < policy.end
        })
    };
    assert!(lasts(false, 500, false));
    assert!(!lasts(false, 10, true));
    assert!(lasts(true, 150, true));
    assert!(!lasts(true, 300, true));
}

#[test]
fn pauses_that_gather_too_little_end_inline_polling() {
    let (_, mut clock, mut policy) = polling(false);
    assert_eq!(policy.next(clock.0), Next::After(PAUSE));
    assert_eq!(policy.next(clock.0 + PAUSE / 2), Next::Now);
    assert!(policy.renew(clock.read(250, 70, load(64, true, false))));
    assert_eq!(policy.next(clock.0), Next::Now);
    assert!(policy.renew(clock.read(5, 1, load(0, false, false))), "no pause came before it");
    let light = |policy: &mut Timed, clock: &mut Clock| {
        (0..100).take_while(|_| policy.renew(clock.read(250, 2, load(1, false, false)))).count()
    };
    assert_eq!(light(&mut policy, &mut clock), 1);
    let (_, mut clock, mut policy) = polling(false);
    assert!((0..200).all(|_| policy.renew(clock.read(250, 30, load(25, false, false)))));
    assert_eq!(light(&mut policy, &mut clock), MOST_SLACK as usize);
}

/// The traffic that the last of 100 reads finds, each of `count` datagrams and `gap` after the last.
fn traffic(gap: u64, count: u32) -> Traffic {
    let (mut rate, mut clock) = (Rate::default(), Clock(Instant::now()));
    (0..100).map(|_| rate.note(clock.read(gap, 5, load(count, false, true)), PAUSE)).last().unwrap()
}

#[test]
fn traffic_is_busy_when_a_pause_would_gather_more_than_one_datagram() {
    assert_eq!([traffic(1000, 1), traffic(10_000, 4)], [Traffic::Sparse; 2]);
    assert_eq!([traffic(10, 1), traffic(150, 1), traffic(250, 25)], [Traffic::Busy; 3]);
    assert_eq!(traffic(16_000, 200), Traffic::Moderate);
}

#[test]
fn a_socket_is_watched_once_the_consumer_has_shown_that_it_reads() {
    let watches = |pause, traffic, woke: [bool; 2]| {
        let (mut trigger, mut clock) = (Trigger::new(pause, false).unwrap(), Clock(Instant::now()));
        woke.map(|woke| trigger.after(clock.read(1000, 5, load(1, false, woke)), traffic))
            .map(|mode| matches!(mode, Some(Mode::Watched(_))))
    };
    assert_eq!(watches(PAUSE, Traffic::Sparse, [true, true]), [false, true]);
    assert_eq!(watches(Duration::ZERO, Traffic::Sparse, [true, true]), [false, true]);
    assert_eq!(watches(PAUSE, Traffic::Sparse, [true, false]), [false; 2]);
    assert_eq!(watches(PAUSE, Traffic::Moderate, [true, true]), [false; 2]);
}
