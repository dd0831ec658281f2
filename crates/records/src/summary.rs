//! Counts and ranges for a whole capture.

use std::io::Write;
use std::sync::Arc;

use model::chunks::{Mark, Time};
use model::error::Result;
use model::phrases::printable;
use model::protocol::Protocol;
use model::stream::{Consumer, Entry, Kind, Row, Totals};

pub struct Summary<W> {
    out: W,
    totals: Totals,
    echoed_bytes: u64,
    /// The data of the messages that segments carried, and that of the segments.
    joined_bytes: u64,
    segment_bytes: u64,
    gaps: u64,
    /// On a CAN bus, the bytes of each record that are not data.
    head: u64,
}

impl<W: Write> Summary<W> {
    pub fn new(protocol: Arc<dyn Protocol>, out: W) -> Self {
        let head = protocol.medium().header_length() as u64;
        Self {
            out,
            head,
            totals: Totals::new(protocol.tally()),
            echoed_bytes: 0,
            joined_bytes: 0,
            segment_bytes: 0,
            gaps: 0,
        }
    }

    fn rows(&self) -> Vec<Row> {
        let Totals { counts: totals, tally } = &self.totals;
        let row = |(name, count): (&str, u64)| (name.to_owned(), count.to_string());
        let bytes = totals.frame_bytes + totals.bad_check_bytes + totals.noise_bytes + self.echoed_bytes;
        let bytes = bytes + self.segment_bytes - self.joined_bytes - self.head * (totals.frames + totals.bad_checks);
        let mut rows = vec![row(("bytes", bytes)), row(("frames", totals.frames))];
        rows.extend(tally.counts().iter().map(|(name, count)| row((&format!("  {name}"), *count))));
        let faults = [
            ("  with warnings", totals.with_warnings),
            ("bad checksums", totals.bad_checks),
            ("noise bytes", totals.noise_bytes),
        ];
        let rare = [
            ("segments", totals.segments),
            ("broken transfers", totals.broken_transfers),
            ("echoed bytes", self.echoed_bytes),
            ("gaps", self.gaps),
        ];
        rows.extend(faults.into_iter().chain(rare.into_iter().filter(|(_, count)| *count > 0)).map(row));
        rows.extend(
            totals.times.map(|span| ("duration".into(), format!("{:.3} s", (span.max - span.min).as_secs_f64()))),
        );
        rows.extend(tally.values());
        rows
    }
}

impl<W: Write> Consumer for Summary<W> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        entry.time.into_iter().for_each(|time| self.totals.counts.add_time(time));
        let data = entry.medium.data(entry.raw).len() as u64;
        match entry.kind {
            Kind::Segment { .. } => self.segment_bytes += data,
            Kind::Frame(_) | Kind::BadCheck { .. } if entry.is_joined() => self.joined_bytes += data,
            _ => {}
        }
        if entry.echo {
            self.echoed_bytes += entry.raw.len() as u64;
        } else {
            self.totals.add(entry.raw, entry.kind);
        }
        Ok(())
    }

    fn totals(&mut self) -> Option<&mut Totals> {
        Some(&mut self.totals)
    }

    fn mark(&mut self, _time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        self.gaps += u64::from(matches!(mark, Mark::Gap { .. }));
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        let rows = self.rows();
        let width = rows.iter().map(|(name, _)| name.chars().count() + 2).fold(26, usize::max);
        for (name, value) in rows {
            writeln!(self.out, "{:<width$}{}", printable(&name), printable(&value))?;
        }
        Ok(())
    }
}
