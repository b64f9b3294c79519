"""The moments at which a request stops on its way to allocation. They lie close to each side of a deadline."""

from datetime import datetime

from tests.end_to_end.histories.pcs import AD_HOC, ANNUAL


def _moments(*texts):
    return tuple(datetime.fromisoformat(f"2027-{text}:00+02:00") for text in texts)


# X-8 is 12 April, X-5 is 5 July, X-4 is 6 August and is 23 August. PCS promotes at 23:00.
MOMENTS = {
    ANNUAL: _moments(
        *("04-01T09:00", "04-02T09:00", "04-19T09:00", "07-04T23:58", "07-05T00:01", "07-05T23:01", "07-20T09:00"),
        *("08-07T22:58", "08-07T23:01", "08-08T00:01", "08-22T23:58", "08-23T00:01", "08-23T23:01", "08-25T09:00"),
    ),
    AD_HOC: _moments("10-18T22:50", "10-18T22:53", "10-18T22:59", "10-18T23:01", "10-19T09:00", "10-20T09:00"),
}
# After which step from one moment to the next the final offer is due.
FINAL_OFFER_OUT = {ANNUAL: 10, AD_HOC: 1}
REQUEST_DEADLINE, FINAL_OFFERS = _moments("04-10T00:00", "07-10T00:00")
# Changes begin when reserve capacity is on offer. A request that gets no path has lapsed after its last running day.
CHANGES, ALL_OVER = datetime.fromisoformat("2027-11-01T09:00+01:00"), datetime.fromisoformat("2028-03-15T09:00+01:00")
