<?xml version="1.0" encoding="UTF-8"?>
<routes>
    <vType id="van" length="5.9" width="2.0" maxSpeed="12"/>
    <vType id="bus" vClass="bus"/>
    <route id="eastbound" edges="west_in east_out"/>
    <flow id="commuter" route="eastbound" begin="0" end="60" vehsPerHour="300"/>
    <flow id="shopper" from="east_in" to="south_out" begin="0" end="60" period="exp(0.06)"/>
    <trip id="parcels" type="van" depart="4" from="mill_in" to="north_out"/>
    <vehicle id="line_7" type="bus" depart="12.5">
        <route edges="north_in south_out"/>
    </vehicle>
</routes>
