//! `siv merge` joins the shares of a campaign.
