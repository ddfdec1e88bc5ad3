//! Where nodes stand, and who hears whom.
