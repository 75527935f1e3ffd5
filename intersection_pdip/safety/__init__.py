"""The safety layer. It decides what is driven, and imports no optimiser: see docs/safety.md.

Nothing waits for an acknowledgement, so no commit is ever half done: a vehicle sends its command
to its controller before it reports its reach, the furthest that its trajectory goes.

Take-over and hand-back:
- Before its first authority a vehicle's own software drives, and it promises its hardest braking.
  The first authority that a trajectory fits takes it over.
- One that names a leader gets no authority until the center has heard that leader since the
  follower's passage began. After older news the leader may have come round again.
- A newcomer is put behind the silent vehicles of its lane, since they may have moved on.
- One that is first seen on the exit, or too fast to stop outside, is reported and never commanded.
- One that has left its route stays an obstacle until it is clear of its lane and the junction.
- With `sudden_stops`, one past its route's end stays protected, while it is heard, for a vehicle's
  length, the gap and 30 m more.
- A disengaged vehicle's reach is where a driver would stop it. Once that is in the junction, it is
  listed before all who can still stop short of its path. Engaging it begins a new passage.
- A restarted agent is silent until the held command has run out.
- A vehicle that a scenario places is commanded from time 0. If it cannot stop in time, the center
  reckons with that from the start, heard or not.

Without `sudden_stops`, a vehicle that falls more than the margin behind starts again from its
measured state. After one small slip it still promises its plan; otherwise only its hardest braking,
until it has driven on plan for a second. Each vehicle whose commitment then no longer fits brakes,
and passes the alarm on. One that cannot keep out of a zone goes before those who still can.
"""
