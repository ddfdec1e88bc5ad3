//! A mote as a node of the engine: it runs the chip from one event on the channel to the next.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use simval_avr::{AnalogInput, Atmega128, Round, Shared};
use simval_engine::Node;
use simval_field::Channel;
use simval_field::cache::prefetch_line;
use simval_trace::{Event, EventKind, NodeId, SimTime};
use xxhash_rust::xxh3::Xxh3;

use crate::agenda::{Agenda, Progress};
use crate::backoff::BackoffProbe;
use crate::board::{self, RSSI_INPUT};
use crate::cc1000::{Cc1000, Mode};
use crate::data_flash::{DataFlash, Storage};
use crate::energy::{Currents, Meter};
use crate::frames::{Mark, Receiving, Sending};
use crate::monitors::Monitors;
use crate::noise::Noise;
use crate::serial_id::SerialId;
use crate::{Activity, Fault, Firmware, LOOKAHEAD, Light, MoteOptions, NEVER, Output, RadioByte, SymbolError, Warning};

/// How often a mote that nothing can hear tells the time: enough for a progress bar.
const LONE_CLOCK_INTERVAL: u64 = 1 << 20;

/// Later times are cut to this, which is thousands of years, so that adding a delay to a time cannot overflow.
const LATEST_TIME: u64 = 1 << 62;

/// One Mica2.
#[repr(C)]
pub struct Mote {
    /// The burst that is being sent or received, while logging or capturing.
    burst: Vec<u8>,
    pub(crate) monitors: Option<Box<Monitors>>,
    pub(crate) state: State,
    pub(crate) storage: Shared<Storage>,
    pub(crate) light: Shared<Light>,
    firmware_name: Shared<String>,
    channel: Option<Shared<Channel>>,
    pub(crate) chip: Atmega128,
    pub(crate) currents: Shared<Currents>,
    pub(crate) frames_from: Shared<BTreeMap<NodeId, u64>>,
    pub(crate) agenda: Shared<Agenda>,
}

/// All of a mote that is plain data, but for the chip. What each radio byte touches comes first.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct State {
    phase: Phase,
    /// The radio may have changed in a way that the engine has not been told of.
    has_news: bool,
    pub(crate) wants_rssi: bool,
    is_logging: bool,
    is_capturing: bool,
    pub(crate) id: NodeId,
    receiving: Receiving,
    /// The time of the last event.
    told_at: u64,
    /// When to tell the time, if nothing else happens first.
    clock_due: u64,
    clock_interval: u64,
    pub(crate) end: u64,
    /// When the serial ID, the external flash or the agenda next needs attention.
    pub(crate) slow_devices_due: u64,
    backoff_until: u64,
    probe: Option<BackoffProbe>,
    pub(crate) history: History,
    pub(crate) radio: Cc1000,
    written: RadioByte,
    /// What the engine knows of the radio, and when that last became out of date.
    told_mode: Mode,
    told_delay: u64,
    news_at: u64,
    radio_warnings: [Option<Warning>; 2],
    /// The chip when it last asked the radio about calibration, if it has done nothing else with the board since.
    pub(crate) calibration_poll: Option<Round>,
    pub(crate) leds: u8,
    pub(crate) noise: Noise,
    pub(crate) serial_id: SerialId,
    pub(crate) data_flash: DataFlash,
    pub(crate) meter: Meter,
    sending: Sending,
    pub(crate) frames_sent: u64,
    pub(crate) power_dbm: Option<i8>,
    pub(crate) has_written_radio: bool,
    pub(crate) progress: Progress,
    pub(crate) resets: u64,
    /// A bit for each cause of a restart that it has warned of.
    pub(crate) reset_warnings: u64,
}

/// What the next call of `advance` begins with.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Unstarted,
    Running,
    ReadingByte,
    ReadingRssi,
}

/// A running hash of what a mote has shown, sent and received.
#[derive(Clone, Copy, Default, Hash)]
pub(crate) struct History(u64);

impl History {
    #[inline]
    pub(crate) fn note(&mut self, at: u64, value: u64) {
        const ODD_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
        self.0 = (self.0.rotate_left(23) ^ at ^ value << 48).wrapping_add(1).wrapping_mul(ODD_MULTIPLIER);
    }
}

impl Mote {
    /// A mote that has not been switched on yet.
    pub fn new(firmware: &Firmware, options: &MoteOptions) -> Result<Self, SymbolError> {
        let end = options.end.0.min(LATEST_TIME);
        let boot = options.boot.0.min(end);
        let mut chip = firmware.program_chip(options, boot)?;
        chip.set_fast_paths(options.fast_paths);
        board::connect(&mut chip);
        let mut noise = Noise::new(options.seed, options.id);
        noise.floor_dbm = options.channel.as_ref().map(|channel| channel.noise_dbm(options.id));
        let progress = Progress::new(&options.agenda);
        let state = State {
            phase: Phase::Unstarted,
            has_news: true,
            wants_rssi: false,
            is_logging: options.log,
            is_capturing: options.capture,
            id: options.id,
            receiving: Receiving::default(),
            told_at: boot,
            clock_due: boot,
            clock_interval: if options.has_neighbours { LOOKAHEAD.0 } else { LONE_CLOCK_INTERVAL },
            end,
            slow_devices_due: progress.due,
            backoff_until: 0,
            probe: firmware.probe,
            history: History::default(),
            radio: Cc1000::new(),
            written: RadioByte::default(),
            told_mode: Mode::Off,
            told_delay: 0,
            news_at: boot,
            radio_warnings: [None; 2],
            calibration_poll: None,
            leds: 0,
            noise,
            serial_id: SerialId::new(options.id),
            data_flash: DataFlash::default(),
            meter: Meter::new(boot, &options.currents),
            sending: Sending::default(),
            frames_sent: 0,
            power_dbm: None,
            has_written_radio: false,
            progress,
            resets: 0,
            reset_warnings: 0,
        };
        Ok(Self {
            state,
            burst: Vec::new(),
            storage: Shared::default(),
            light: Arc::new(options.light.clone()).into(),
            firmware_name: firmware.name.clone().into(),
            channel: options.channel.clone().map(Shared::from),
            chip,
            currents: options.currents.clone().into(),
            frames_from: Shared::default(),
            monitors: Monitors::new(firmware, options),
            agenda: options.agenda.clone().into(),
        })
    }

    /// The time of its last event, if it has had one.
    pub(crate) fn time(&self) -> Option<u64> {
        (self.state.phase != Phase::Unstarted).then_some(self.state.told_at)
    }

    /// Runs to the next event. `run_chip` runs the chip towards a cycle, or returns false to pause the mote there and then.
    #[inline(always)]
    pub(crate) fn next_event(
        &mut self,
        log: &mut Vec<Output>,
        mut run_chip: impl FnMut(&mut Self, u64) -> bool,
    ) -> Option<Event> {
        let phase = std::mem::replace(&mut self.state.phase, Phase::Running);
        if phase == Phase::ReadingByte {
            self.receive_byte(log);
        } else if phase == Phase::ReadingRssi {
            let microvolts = self.state.radio.rssi_microvolts(self.state.told_at, self.state.noise);
            self.chip.set_voltage(AnalogInput::Adc(RSSI_INPUT), microvolts);
        } else if phase == Phase::Unstarted {
            return Some(self.state.tell(EventKind::Start, self.state.told_at));
        }
        loop {
            if self.state.has_news
                && let Some(event) = self.radio_news()
            {
                return Some(event);
            }
            // The chip stops between instructions, so it may be a few cycles past a byte or the end.
            let (now, next_byte, end) = (self.chip.now(), self.state.radio.next_byte(), self.state.end);
            if let Some((signal, at)) = self.chip.take_signal() {
                self.act_on(signal, at.min(next_byte).min(end), log);
            } else if next_byte <= now && next_byte < end {
                if let Some(event) = self.clock_byte(next_byte, log) {
                    return Some(event);
                }
            } else if now >= end || self.chip.fault().is_some() {
                return Some(self.stop(now.min(end), log));
            } else if self.state.slow_devices_due <= now {
                if self.state.progress.due <= now {
                    self.follow_agenda(now, log);
                }
                self.drive_slow_devices(now);
            } else if self.state.wants_rssi {
                (self.state.wants_rssi, self.state.phase) = (false, Phase::ReadingRssi);
                return Some(self.state.tell(EventKind::Read, now));
            } else if self.state.clock_due <= now {
                return Some(self.tell_time());
            } else if !run_chip(self, self.board_due().min(self.state.clock_due)) {
                return None;
            }
        }
    }

    #[cold]
    fn stop(&mut self, at: u64, log: &mut Vec<Output>) -> Event {
        if self.chip.has_enabled_spi() && !self.state.has_written_radio {
            self.record(at, Activity::Warning(Warning::OtherRadio), log);
        }
        self.end_lines(at, log);
        self.state.tell(EventKind::Stop, at)
    }

    /// When the board next acts on the chip.
    #[inline]
    pub(crate) fn board_due(&self) -> u64 {
        self.state.radio.next_byte().min(self.state.end).min(self.state.slow_devices_due)
    }

    /// A lookahead has passed with no event.
    fn tell_time(&mut self) -> Event {
        // A sleep that goes on past what was promised is told again, from where that promise ended.
        let (told_until, board_due) = (self.state.clock_due - self.state.clock_interval, self.board_due());
        let sleep = self.chip.sleep().map(|sleep| (sleep.start.max(told_until), sleep.end.min(board_due)));
        match sleep {
            Some((from, until)) if until > from + LOOKAHEAD.0 => self.state.tell_lasting(EventKind::Sleep, from, until),
            _ => self.state.tell(EventKind::Clock, self.chip.now()),
        }
    }

    /// The radio's byte clock has come round.
    #[inline(always)]
    fn clock_byte(&mut self, at: u64, log: &mut Vec<Output>) -> Option<Event> {
        if self.state.radio.mode() != Mode::Receiving {
            return self.send_byte(at, log);
        }
        self.backoff(at).or_else(|| {
            self.state.phase = Phase::ReadingByte;
            Some(self.state.tell(EventKind::Read, at))
        })
    }

    /// A new promise, if the last has run out and the MAC is backing off.
    #[inline(always)]
    fn backoff(&mut self, at: u64) -> Option<Event> {
        let probe = self.state.probe.filter(|_| at >= self.state.backoff_until)?;
        let bytes = probe.silent_bytes(&self.chip);
        // A single byte is no more than the next read tells anyway.
        if bytes < 2 || self.chip.sleep().is_none() {
            return None;
        }
        let until = at + u64::from(bytes) * self.state.radio.byte_cycles();
        self.state.backoff_until =
            until.min(self.chip.watchdog_deadline().unwrap_or(NEVER)).min(self.next_power_change().max(at));
        Some(self.state.tell_lasting(EventKind::Backoff, at, self.state.backoff_until))
    }

    /// The radio's one data pin is on both MISO and MOSI, so the processor shifts in what it shifts out.
    #[inline(never)]
    fn send_byte(&mut self, at: u64, log: &mut Vec<Output>) -> Option<Event> {
        let mut value = 0;
        self.chip.exchange_spi_byte(|shifted_out| {
            value = shifted_out.unwrap_or(0);
            value
        });
        let radio = &mut self.state.radio;
        if !radio.finish_byte() || radio.mode() != Mode::Transmitting {
            return None;
        }
        let (mark, frame_bytes) = self.state.sending.take(value);
        self.state.written = radio.modulate(value, mark);
        self.extend_burst(at, value);
        if mark == Mark::End {
            self.count_frame(at, frame_bytes, log);
        }
        Some(self.state.tell_lasting(EventKind::Write, at, at + self.state.radio.byte_cycles()))
    }

    /// A frame has been sent, which is the last `bytes` of the burst.
    fn count_frame(&mut self, at: u64, bytes: usize, log: &mut Vec<Output>) {
        self.state.frames_sent += 1;
        self.state.power_dbm = self.state.power_dbm.max(Some(self.state.written.power_dbm));
        if self.state.is_capturing {
            let activity = Activity::Frame(self.burst[self.burst.len() - bytes..].to_vec());
            log.push(Output { node: self.state.id, at: SimTime(at), activity });
        }
    }

    #[inline(always)]
    fn receive_byte(&mut self, log: &mut Vec<Output>) {
        let at = self.state.told_at;
        let (arrived, demodulated) = self.state.radio.finish_received_byte(self.state.noise);
        self.chip.exchange_spi_byte(|_| demodulated);
        let receiving = &mut self.state.receiving;
        let whole = match arrived.map(|arrival| arrival.intact) {
            None => receiving.take_silence(),
            Some(Some((from, mark))) => receiving.take(from, mark),
            Some(None) => {
                *receiving = Receiving::default();
                None
            }
        };
        if let Some(from) = whole {
            *self.frames_from.to_mut().entry(from).or_default() += 1;
        }
        match arrived {
            Some(arrival) => self.extend_burst(at, arrival.value),
            None if self.burst.is_empty() => {}
            None => self.end_burst(Activity::Rx, at, log),
        }
    }

    #[inline]
    fn extend_burst(&mut self, at: u64, value: u8) {
        self.state.history.note(at, value.into());
        if self.state.is_logging || self.state.is_capturing {
            self.burst.push(value);
        }
    }

    #[cold]
    fn end_burst(&mut self, activity: fn(Vec<u8>) -> Activity, at: u64, log: &mut Vec<Output>) {
        self.record(at, activity(self.burst.clone()), log);
        self.burst.clear();
    }

    /// One of the radio's registers has been written, or it has lost its power.
    pub(crate) fn follow_radio(&mut self, at: u64, log: &mut Vec<Output>) {
        let state = &mut self.state;
        (state.has_news, state.news_at) = (true, at);
        state.meter.follow_radio(at, state.radio.stage(), state.radio.frequency_hz(), &self.currents);
        if state.radio.mode() != state.told_mode {
            state.receiving = Receiving::default();
            if let Some(bytes) = state.sending.end_burst() {
                self.count_frame(at, bytes, log);
            }
        }
        if self.state.radio.mode() != self.state.told_mode && !self.burst.is_empty() {
            self.end_burst(if self.state.told_mode == Mode::Receiving { Activity::Rx } else { Activity::Tx }, at, log);
        }
        if let Some(warning) = self.state.radio.warning() {
            let given = &mut self.state.radio_warnings[usize::from(warning == Warning::UnclockedRadio)];
            if given.replace(warning).is_none() {
                self.record(at, Activity::Warning(warning), log);
            }
        }
    }

    /// The next thing that the engine does not know about the radio.
    #[inline(never)]
    fn radio_news(&mut self) -> Option<Event> {
        let state = &mut self.state;
        let (at, mode, delay) = (state.news_at, state.radio.mode(), state.radio.start_up_delay());
        if mode != state.told_mode {
            let (kind, told) = match (state.told_mode, mode) {
                (Mode::Receiving, _) => (Some(EventKind::RxOff), Mode::Off),
                (Mode::Transmitting, _) => (Some(EventKind::TxOff), Mode::Off),
                (_, Mode::Receiving) => (Some(EventKind::RxOn), mode),
                (_, Mode::Transmitting) => (Some(EventKind::TxOn), mode),
                _ => (None, mode),
            };
            state.told_mode = told;
            if let Some(kind) = kind {
                return Some(state.tell(kind, at));
            }
        }
        state.has_news = false;
        (std::mem::replace(&mut state.told_delay, delay) != delay)
            .then(|| state.tell_lasting(EventKind::RadioDelay, at, at + delay))
    }

    pub(crate) fn record(&self, at: u64, activity: Activity, log: &mut Vec<Output>) {
        if self.state.is_logging || matches!(activity, Activity::Warning(_)) {
            log.push(Output { node: self.state.id, at: SimTime(at), activity });
        }
    }
}

impl State {
    #[inline]
    fn tell(&mut self, kind: EventKind, at: u64) -> Event {
        self.tell_lasting(kind, at, at)
    }

    /// Makes an event, and notes that the engine knows the time.
    #[inline]
    fn tell_lasting(&mut self, kind: EventKind, at: u64, until: u64) -> Event {
        self.told_at = at;
        self.clock_due = if kind == EventKind::Sleep { until } else { at } + self.clock_interval;
        Event::lasting(kind, SimTime(at), SimTime(until))
    }
}

impl Node for Mote {
    type Message = RadioByte;
    type Output = Output;
    type Fault = Fault;

    fn advance(&mut self, log: &mut Vec<Output>) -> Event {
        let event = if self.monitors.is_some() {
            self.advance_until(NEVER, None, log)
        } else {
            self.next_event(log, |mote, until| {
                mote.chip.run(until);
                true
            })
        };
        event.expect("nothing pauses the mote")
    }

    #[inline]
    fn written(&self) -> RadioByte {
        self.state.written
    }

    #[inline]
    fn hear(&mut self, from: NodeId, at: SimTime, byte: RadioByte) {
        match &self.channel {
            None => self.state.radio.hear(from, None, byte, at.0),
            Some(channel) => {
                if let link @ Some(_) = channel.link(from, self.state.id) {
                    self.state.radio.hear(from, link, byte, at.0);
                }
            }
        }
    }

    fn prefetch(&self) {
        let state =
            [0, 64, 128, 192, 256].map(|offset| std::ptr::from_ref(&self.state).cast::<u8>().wrapping_add(offset));
        state.into_iter().chain(self.chip.hot_lines()).for_each(prefetch_line);
    }

    fn fault(&self) -> Option<Fault> {
        self.chip.fault().map(|cause| Fault::new(&self.firmware_name, cause, self.chip.backtrace()))
    }

    fn digest(&self) -> u64 {
        let State { history, radio, serial_id, data_flash, .. } = &self.state;
        let mut hasher = Xxh3::new();
        (&self.chip, history, radio, serial_id, data_flash, &*self.storage).hash(&mut hasher);
        hasher.finish()
    }
}

impl Clone for Mote {
    fn clone(&self) -> Self {
        Self {
            state: self.state,
            burst: self.burst.clone(),
            storage: self.storage.clone(),
            light: self.light.clone(),
            firmware_name: self.firmware_name.clone(),
            channel: self.channel.clone(),
            chip: self.chip.clone(),
            currents: self.currents.clone(),
            frames_from: self.frames_from.clone(),
            monitors: self.monitors.clone(),
            agenda: self.agenda.clone(),
        }
    }

    fn clone_from(&mut self, source: &Self) {
        self.state = source.state;
        self.burst.clone_from(&source.burst);
        self.storage.clone_from(&source.storage);
        self.light.clone_from(&source.light);
        self.firmware_name.clone_from(&source.firmware_name);
        self.channel.clone_from(&source.channel);
        self.chip.clone_from(&source.chip);
        self.currents.clone_from(&source.currents);
        self.frames_from.clone_from(&source.frames_from);
        self.monitors.clone_from(&source.monitors);
        self.agenda.clone_from(&source.agenda);
    }
}
