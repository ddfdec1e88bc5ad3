//! Firmware and scenarios.
