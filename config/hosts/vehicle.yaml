# One vehicle's own file. Its id must be unique at the junction.
id: car1
type: car
from: west
to: east
reference_speed: 12
# It is not commanded until its driver engages it: intersection-pdip engage car1
engaged: false
# Its own model parameters; the footprint must be one that the junction's file admits.
vehicle_types:
  car: {mass: 1800}
# Only for simulate:=true: where it starts.
position: -60
speed: 10
