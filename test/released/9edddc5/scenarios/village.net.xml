<?xml version="1.0" encoding="UTF-8"?>

<!-- An invented village: the skewed crossroads "market" and the T junction "mill". Edit it with netedit. -->

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.00,0.00" convBoundary="-220.00,-130.00,140.00,130.00" origBoundary="-220.00,-130.00,140.00,130.00" projParameter="!"/>

    <edge id=":market_0" function="internal">
        <lane id=":market_0_0" index="0" disallow="pedestrian" speed="11.71" length="23.47" width="3.50" shape="3.68,15.99 0.80,9.76 -2.94,5.31 -7.52,2.64 -12.94,1.75"/>
    </edge>
    <edge id=":market_1" function="internal">
        <lane id=":market_1_0" index="0" allow="bicycle" speed="11.11" length="28.34" width="1.50" shape="2.74,16.31 0.19,9.51 -2.41,3.02 -4.81,-3.52 -6.78,-10.49"/>
        <lane id=":market_1_1" index="1" disallow="pedestrian bicycle" speed="11.11" length="28.34" width="3.50" shape="3.68,15.99 1.36,9.15 -0.72,2.58 -2.60,-4.05 -4.35,-11.05"/>
    </edge>
    <edge id=":market_3" function="internal">
        <lane id=":market_3_0" index="0" disallow="pedestrian" speed="9.69" length="26.58" width="3.50" shape="3.68,15.99 2.10,8.23 3.50,2.68 7.88,-0.64 15.24,-1.75"/>
    </edge>
    <edge id=":market_4" function="internal">
        <lane id=":market_4_0" index="0" disallow="pedestrian" speed="7.61" length="15.85" width="3.50" shape="15.24,5.25 10.39,5.85 7.39,7.65 6.26,10.65 6.99,14.84"/>
    </edge>
    <edge id=":market_5" function="internal">
        <lane id=":market_5_0" index="0" speed="13.89" length="28.42" width="3.50" shape="15.24,5.25 7.32,4.70 -0.72,3.50 -7.83,2.30 -12.94,1.75"/>
    </edge>
    <edge id=":market_6" function="internal">
        <lane id=":market_6_0" index="0" allow="bicycle" speed="11.85" length="11.86" width="1.50" shape="15.24,0.75 6.58,0.05 3.57,-0.92"/>
        <lane id=":market_6_1" index="1" disallow="pedestrian bicycle" speed="11.59" length="7.51" width="3.50" shape="15.24,1.75 7.78,0.95"/>
    </edge>
    <edge id=":market_17" function="internal">
        <lane id=":market_17_0" index="0" allow="bicycle" speed="11.85" length="14.85" width="1.50" shape="3.57,-0.92 0.02,-2.06 -4.43,-5.57 -6.78,-10.49"/>
        <lane id=":market_17_1" index="1" disallow="pedestrian bicycle" speed="11.59" length="17.99" width="3.50" shape="7.78,0.95 2.03,-1.45 -2.01,-5.45 -4.35,-11.05"/>
    </edge>
    <edge id=":market_8" function="internal">
        <lane id=":market_8_0" index="0" allow="bicycle" speed="9.76" length="18.32" width="1.50" shape="1.50,-12.40 3.19,-8.18 6.05,-5.16 10.07,-3.35 15.24,-2.75"/>
    </edge>
    <edge id=":market_9" function="internal">
        <lane id=":market_9_0" index="0" allow="bicycle" speed="11.11" length="27.69" width="1.50" shape="1.50,-12.40 2.99,-5.41 4.33,1.17 5.87,7.69 7.93,14.51"/>
    </edge>
    <edge id=":market_10" function="internal">
        <lane id=":market_10_0" index="0" disallow="pedestrian bicycle" speed="10.50" length="20.74" width="3.50" shape="-0.94,-11.84 0.95,-7.42 4.27,-4.27 9.04,-2.38 15.24,-1.75"/>
    </edge>
    <edge id=":market_11" function="internal">
        <lane id=":market_11_0" index="0" disallow="pedestrian bicycle" speed="11.11" length="27.85" width="3.50" shape="-0.94,-11.84 0.79,-4.89 2.64,1.61 4.69,8.06 6.99,14.84"/>
    </edge>
    <edge id=":market_12" function="internal">
        <lane id=":market_12_0" index="0" disallow="pedestrian bicycle" speed="9.13" length="21.94" width="3.50" shape="-0.94,-11.84 -0.51,-5.89 -2.37,-1.65 -6.51,0.90 -12.94,1.75"/>
    </edge>
    <edge id=":market_13" function="internal">
        <lane id=":market_13_0" index="0" allow="bicycle" speed="6.91" length="11.98" width="1.50" shape="-12.94,-2.75 -9.58,-3.23 -7.43,-4.68 -6.50,-7.10 -6.78,-10.49"/>
        <lane id=":market_13_1" index="1" disallow="pedestrian bicycle" speed="7.72" length="15.31" width="3.50" shape="-12.94,-1.75 -8.37,-2.33 -5.42,-4.08 -4.08,-6.98 -4.35,-11.05"/>
    </edge>
    <edge id=":market_15" function="internal">
        <lane id=":market_15_0" index="0" speed="13.89" length="28.18" width="3.50" shape="-12.94,-1.75 15.24,-1.75"/>
    </edge>
    <edge id=":market_16" function="internal">
        <lane id=":market_16_0" index="0" disallow="pedestrian" speed="12.50" length="8.13" width="3.50" shape="-12.94,-1.75 -6.37,-0.71 -5.08,0.02"/>
    </edge>
    <edge id=":market_18" function="internal">
        <lane id=":market_18_0" index="0" disallow="pedestrian" speed="12.50" length="19.69" width="3.50" shape="-5.08,0.02 -0.86,2.40 3.59,7.58 6.99,14.84"/>
    </edge>
    <edge id=":mill_0" function="internal">
        <lane id=":mill_0_0" index="0" speed="13.89" length="19.00" width="3.50" shape="-80.50,1.75 -99.50,1.75"/>
    </edge>
    <edge id=":mill_1" function="internal">
        <lane id=":mill_1_0" index="0" speed="9.00" length="5.14" width="3.50" shape="-80.50,1.75 -85.42,1.05 -85.57,0.96"/>
    </edge>
    <edge id=":mill_6" function="internal">
        <lane id=":mill_6_0" index="0" speed="9.00" length="13.00" width="3.50" shape="-85.57,0.96 -88.94,-1.06 -91.05,-4.58 -91.75,-9.50"/>
    </edge>
    <edge id=":mill_2" function="internal">
        <lane id=":mill_2_0" index="0" speed="7.57" length="12.50" width="3.50" shape="-88.25,-9.50 -87.77,-6.11 -86.31,-3.69 -83.89,-2.23 -80.50,-1.75"/>
    </edge>
    <edge id=":mill_3" function="internal">
        <lane id=":mill_3_0" index="0" speed="9.00" length="18.14" width="3.50" shape="-88.25,-9.50 -88.95,-4.58 -91.06,-1.06 -94.58,1.05 -99.50,1.75"/>
    </edge>
    <edge id=":mill_4" function="internal">
        <lane id=":mill_4_0" index="0" speed="7.57" length="12.50" width="3.50" shape="-99.50,-1.75 -96.11,-2.23 -93.69,-3.69 -92.23,-6.11 -91.75,-9.50"/>
    </edge>
    <edge id=":mill_5" function="internal">
        <lane id=":mill_5_0" index="0" speed="13.89" length="19.00" width="3.50" shape="-99.50,-1.75 -80.50,-1.75"/>
    </edge>

    <edge id="east_in" from="E" to="market" priority="2" shape="140.00,15.00 90.00,4.00 50.00,0.00 0.00,0.00">
        <lane id="east_in_0" index="0" speed="13.89" length="125.39" width="3.50" shape="138.87,20.13 89.17,9.19 49.74,5.25 15.24,5.25"/>
        <lane id="east_in_1" index="1" speed="13.89" length="125.39" width="3.50" shape="139.62,16.71 89.72,5.73 49.91,1.75 15.24,1.75"/>
    </edge>
    <edge id="east_out" from="market" to="E" priority="2" shape="0.00,0.00 50.00,0.00 90.00,4.00 140.00,15.00">
        <lane id="east_out_0" index="0" speed="13.89" length="126.53" width="3.50" shape="15.24,-1.75 50.09,-1.75 90.28,2.27 140.38,13.29"/>
    </edge>
    <edge id="far_west_in" from="W" to="mill" priority="2">
        <lane id="far_west_in_0" index="0" speed="13.89" length="120.50" width="3.50" shape="-220.00,-1.75 -99.50,-1.75"/>
    </edge>
    <edge id="far_west_out" from="mill" to="W" priority="2">
        <lane id="far_west_out_0" index="0" speed="13.89" length="120.50" width="3.50" shape="-99.50,1.75 -220.00,1.75"/>
    </edge>
    <edge id="mill_in" from="M" to="mill" priority="-1">
        <lane id="mill_in_0" index="0" speed="8.33" length="120.50" width="3.50" shape="-88.25,-130.00 -88.25,-9.50"/>
    </edge>
    <edge id="mill_out" from="mill" to="M" priority="-1">
        <lane id="mill_out_0" index="0" speed="8.33" length="120.50" width="3.50" shape="-91.75,-9.50 -91.75,-130.00"/>
    </edge>
    <edge id="north_in" from="N" to="market" priority="-1">
        <lane id="north_in_0" index="0" allow="pedestrian" speed="11.11" length="121.26" width="2.00" shape="40.75,131.47 1.08,16.89"/>
        <lane id="north_in_1" index="1" disallow="pedestrian" speed="11.11" length="121.26" width="3.50" shape="43.35,130.57 3.68,15.99"/>
    </edge>
    <edge id="north_out" from="market" to="N" priority="-1">
        <lane id="north_out_0" index="0" allow="pedestrian" speed="11.11" length="121.26" width="2.00" shape="9.59,13.94 49.25,128.53"/>
        <lane id="north_out_1" index="1" disallow="pedestrian" speed="11.11" length="121.26" width="3.50" shape="6.99,14.84 46.65,129.43"/>
    </edge>
    <edge id="south_in" from="S" to="market" priority="-1">
        <lane id="south_in_0" index="0" allow="bicycle" speed="11.11" length="121.67" width="1.50" shape="-25.86,-130.96 1.50,-12.40"/>
        <lane id="south_in_1" index="1" disallow="pedestrian bicycle" speed="11.11" length="121.67" width="3.50" shape="-28.29,-130.39 -0.94,-11.84"/>
    </edge>
    <edge id="south_out" from="market" to="S" priority="-1">
        <lane id="south_out_0" index="0" allow="bicycle" speed="11.11" length="121.67" width="1.50" shape="-6.78,-10.49 -34.14,-129.04"/>
        <lane id="south_out_1" index="1" disallow="pedestrian bicycle" speed="11.11" length="121.67" width="3.50" shape="-4.35,-11.05 -31.71,-129.61"/>
    </edge>
    <edge id="west_in" from="mill" to="market" priority="2">
        <lane id="west_in_0" index="0" speed="13.89" length="67.56" width="3.50" shape="-80.50,-1.75 -12.94,-1.75"/>
    </edge>
    <edge id="west_out" from="market" to="mill" priority="2">
        <lane id="west_out_0" index="0" speed="13.89" length="67.56" width="3.50" shape="-12.94,1.75 -80.50,1.75"/>
    </edge>

    <junction id="E" type="dead_end" x="140.00" y="15.00" incLanes="east_out_0" intLanes="" shape="140.00,15.00 140.75,11.58 140.00,15.00"/>
    <junction id="M" type="dead_end" x="-90.00" y="-130.00" incLanes="mill_out_0" intLanes="" shape="-90.00,-130.00 -93.50,-130.00 -90.00,-130.00"/>
    <junction id="N" type="dead_end" x="45.00" y="130.00" incLanes="north_out_0 north_out_1" intLanes="" shape="45.00,130.00 50.20,128.20 45.00,130.00"/>
    <junction id="S" type="dead_end" x="-30.00" y="-130.00" incLanes="south_out_0 south_out_1" intLanes="" shape="-30.00,-130.00 -34.87,-128.88 -30.00,-130.00"/>
    <junction id="W" type="dead_end" x="-220.00" y="0.00" incLanes="far_west_out_0" intLanes="" shape="-220.00,0.00 -220.00,3.50 -220.00,0.00"/>
    <junction id="market" type="priority" x="0.00" y="0.00" incLanes="north_in_0 north_in_1 east_in_0 east_in_1 south_in_0 south_in_1 west_in_0" intLanes=":market_0_0 :market_1_0 :market_1_1 :market_3_0 :market_4_0 :market_5_0 :market_17_0 :market_17_1 :market_8_0 :market_9_0 :market_10_0 :market_11_0 :market_12_0 :market_13_0 :market_13_1 :market_15_0 :market_18_0" shape="0.14,17.21 10.53,13.61 10.03,11.59 10.04,9.94 10.57,8.65 11.61,7.73 13.17,7.18 15.24,7.00 15.24,-3.50 11.85,-3.75 8.94,-4.51 6.53,-5.77 4.61,-7.53 3.17,-9.80 2.23,-12.57 -7.51,-10.32 -7.23,-8.24 -7.42,-6.53 -8.08,-5.21 -9.23,-4.26 -10.84,-3.69 -12.94,-3.50 -12.94,3.50 -10.26,3.88 -7.78,5.02 -5.50,6.93 -3.42,9.59 -1.54,13.02" radius="7.00">
        <request index="0"  response="00000000000100000" foes="00001000000100000" cont="0"/>
        <request index="1"  response="11110000001100000" foes="11111000001100000" cont="0"/>
        <request index="2"  response="11100000011100000" foes="11101000011100000" cont="0"/>
        <request index="3"  response="11000111111100000" foes="11000111111100000" cont="0"/>
        <request index="4"  response="00000000000000000" foes="10000101000000000" cont="0"/>
        <request index="5"  response="00000000000000000" foes="10001101000001111" cont="0"/>
        <request index="6"  response="01110000000000000" foes="01111101000001110" cont="1"/>
        <request index="7"  response="01100000000000000" foes="01101101000001100" cont="1"/>
        <request index="8"  response="01000000000000000" foes="01000010000001000" cont="0"/>
        <request index="9"  response="11000100011110000" foes="11000110011111000" cont="0"/>
        <request index="10" response="01000001100000000" foes="01000001100001000" cont="0"/>
        <request index="11" response="11000000011110000" foes="11000001011111000" cont="0"/>
        <request index="12" response="11000000011100111" foes="11000000011100111" cont="0"/>
        <request index="13" response="00000000000000000" foes="00000000001000010" cont="0"/>
        <request index="14" response="00000000000000000" foes="00000000011000110" cont="0"/>
        <request index="15" response="00000000000000000" foes="00001111111001110" cont="0"/>
        <request index="16" response="00000000000110000" foes="00001101000111110" cont="1"/>
    </junction>
    <junction id="mill" type="priority" x="-90.00" y="0.00" incLanes="west_out_0 mill_in_0 far_west_in_0" intLanes=":mill_0_0 :mill_6_0 :mill_2_0 :mill_3_0 :mill_4_0 :mill_5_0" shape="-80.50,3.50 -80.50,-3.50 -83.83,-4.17 -85.00,-5.00 -85.83,-6.17 -86.33,-7.67 -86.50,-9.50 -93.50,-9.50 -94.17,-6.17 -95.00,-5.00 -96.17,-4.17 -97.67,-3.67 -99.50,-3.50 -99.50,3.50" radius="6.00">
        <request index="0" response="000000" foes="001000" cont="0"/>
        <request index="1" response="110000" foes="111000" cont="1"/>
        <request index="2" response="100000" foes="100000" cont="0"/>
        <request index="3" response="100011" foes="100011" cont="0"/>
        <request index="4" response="000000" foes="000010" cont="0"/>
        <request index="5" response="000000" foes="001110" cont="0"/>
    </junction>

    <junction id=":market_17_0" type="internal" x="3.57" y="-0.92" incLanes=":market_6_0 west_in_0" intLanes=":market_1_0 :market_1_1 :market_3_0 :market_9_0 :market_11_0 :market_12_0 :market_13_0 :market_13_1 :market_15_0"/>
    <junction id=":market_17_1" type="internal" x="7.78" y="0.95" incLanes=":market_6_1 west_in_0" intLanes=":market_1_0 :market_1_1 :market_3_0 :market_9_0 :market_11_0 :market_12_0 :market_13_0 :market_13_1 :market_15_0"/>
    <junction id=":market_18_0" type="internal" x="-5.08" y="0.02" incLanes=":market_16_0 east_in_0" intLanes=":market_1_0 :market_1_1 :market_3_0 :market_4_0 :market_5_0 :market_9_0 :market_11_0 :market_12_0"/>
    <junction id=":mill_6_0" type="internal" x="-85.57" y="0.96" incLanes=":mill_1_0 far_west_in_0" intLanes=":mill_3_0 :mill_4_0 :mill_5_0"/>

    <connection from="east_in" to="north_out" fromLane="0" toLane="1" via=":market_4_0" dir="r" state="M"/>
    <connection from="east_in" to="west_out" fromLane="0" toLane="0" via=":market_5_0" dir="s" state="M"/>
    <connection from="east_in" to="south_out" fromLane="1" toLane="0" via=":market_6_0" dir="l" state="m"/>
    <connection from="east_in" to="south_out" fromLane="1" toLane="1" via=":market_6_1" dir="l" state="m"/>
    <connection from="far_west_in" to="mill_out" fromLane="0" toLane="0" via=":mill_4_0" dir="r" state="M"/>
    <connection from="far_west_in" to="west_in" fromLane="0" toLane="0" via=":mill_5_0" dir="s" state="M"/>
    <connection from="mill_in" to="west_in" fromLane="0" toLane="0" via=":mill_2_0" dir="r" state="m"/>
    <connection from="mill_in" to="far_west_out" fromLane="0" toLane="0" via=":mill_3_0" dir="l" state="m"/>
    <connection from="north_in" to="west_out" fromLane="1" toLane="0" via=":market_0_0" dir="r" state="m"/>
    <connection from="north_in" to="south_out" fromLane="1" toLane="0" via=":market_1_0" dir="s" state="m"/>
    <connection from="north_in" to="south_out" fromLane="1" toLane="1" via=":market_1_1" dir="s" state="m"/>
    <connection from="north_in" to="east_out" fromLane="1" toLane="0" via=":market_3_0" dir="l" state="m"/>
    <connection from="south_in" to="east_out" fromLane="0" toLane="0" via=":market_8_0" dir="r" state="m"/>
    <connection from="south_in" to="north_out" fromLane="0" toLane="1" via=":market_9_0" dir="s" state="m"/>
    <connection from="south_in" to="east_out" fromLane="1" toLane="0" via=":market_10_0" dir="r" state="m"/>
    <connection from="south_in" to="north_out" fromLane="1" toLane="1" via=":market_11_0" dir="s" state="m"/>
    <connection from="south_in" to="west_out" fromLane="1" toLane="0" via=":market_12_0" dir="l" state="m"/>
    <connection from="west_in" to="south_out" fromLane="0" toLane="0" via=":market_13_0" dir="r" state="M"/>
    <connection from="west_in" to="south_out" fromLane="0" toLane="1" via=":market_13_1" dir="r" state="M"/>
    <connection from="west_in" to="east_out" fromLane="0" toLane="0" via=":market_15_0" dir="s" state="M"/>
    <connection from="west_in" to="north_out" fromLane="0" toLane="1" via=":market_16_0" dir="l" state="m"/>
    <connection from="west_out" to="far_west_out" fromLane="0" toLane="0" via=":mill_0_0" dir="s" state="M"/>
    <connection from="west_out" to="mill_out" fromLane="0" toLane="0" via=":mill_1_0" dir="l" state="m"/>

    <connection from=":market_0" to="west_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":market_1" to="south_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":market_1" to="south_out" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":market_3" to="east_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":market_4" to="north_out" fromLane="0" toLane="1" dir="r" state="M"/>
    <connection from=":market_5" to="west_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":market_6" to="south_out" fromLane="0" toLane="0" via=":market_17_0" dir="l" state="m"/>
    <connection from=":market_17" to="south_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":market_6" to="south_out" fromLane="1" toLane="1" via=":market_17_1" dir="l" state="m"/>
    <connection from=":market_17" to="south_out" fromLane="1" toLane="1" dir="l" state="M"/>
    <connection from=":market_8" to="east_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":market_9" to="north_out" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":market_10" to="east_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":market_11" to="north_out" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":market_12" to="west_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":market_13" to="south_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":market_13" to="south_out" fromLane="1" toLane="1" dir="r" state="M"/>
    <connection from=":market_15" to="east_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":market_16" to="north_out" fromLane="0" toLane="1" via=":market_18_0" dir="l" state="m"/>
    <connection from=":market_18" to="north_out" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":mill_0" to="far_west_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":mill_1" to="mill_out" fromLane="0" toLane="0" via=":mill_6_0" dir="l" state="m"/>
    <connection from=":mill_6" to="mill_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":mill_2" to="west_in" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":mill_3" to="far_west_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":mill_4" to="mill_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":mill_5" to="west_in" fromLane="0" toLane="0" dir="s" state="M"/>

</net>
