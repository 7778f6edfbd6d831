// The equations of blocks/exchange, for a Modelica compiler. package.py fills in each word that follows a dollar sign.
// A line that ends in "// if TERM", and all from such a comment on its own line to "// end if", needs that term.
within;
package $name $title
  extends Modelica.Icons.Package;
  import Modelica.Units.SI;

  model Cell "A single-particle model of a lithium-ion cell, or of series times parallel equal ones" // if extended
  model Cell "An isothermal single-particle model of lithium-ion cells: temperature has no effect on it" // if basic
    extends Modelica.Electrical.Analog.Interfaces.OnePort;
    extends Modelica.Electrical.Analog.Interfaces.ConditionalHeatPort(useHeatPort=true, T=data.reference_temperature);
    extends Internal.PartialCell;
    parameter Integer series(min=1) = 1 "Cells in series";
    parameter Integer parallel(min=1) = 1 "Cells in parallel";
    output SI.Voltage voltage = v "Terminal voltage of all cells together";
    output SI.Current current = -i "Current of all cells together, positive in discharge";
    output SI.HeatFlowRate heat = LossPower "Heat given off by all cells together";
    output Boolean out_of_range "The cell is past empty or full, beyond its curves' range, or out of electrolyte";
    output Boolean beyond_data "The run is beyond the cell's logs, or the temperatures of its data"; // if bounded
    // if fitted
  protected
    SI.Current sustained_current(start=0, fixed=true) "About the mean of one cell's current over five minutes";
    // end if
  equation
    cell_current = -i/parallel;
    cell_temperature = T_heatPort; // if extended
    v = series*cell_voltage;
    LossPower = series*parallel*cell_current*(
      positive.rested_potential - negative.rested_potential
      - cell_temperature*(positive.rested_entropic - negative.rested_entropic) // if entropic
      - cell_voltage) "The power lost against the rested cell's voltage, plus any reversible heat";
    out_of_range = min({soc + 0.001, data.fullest + 0.001 - soc, negative.room, positive.room}) < 0;
    assert(not out_of_range,
      "The cell is past empty or full, beyond its curves, or out of electrolyte: its voltage means nothing",
      AssertionLevel.warning);
    150*der(sustained_current) = cell_current - sustained_current; // if fitted
    // if bounded
    beyond_data = max({
      data.trusted_current[1] - cell_current, cell_current - data.trusted_current[2], // if fitted
      data.trusted_sustained[1] - sustained_current, sustained_current - data.trusted_sustained[2], // if fitted
      data.trusted_soc[1] - max(soc, 0), min(soc, 1) - data.trusted_soc[2], // if fitted
      data.trusted_temperature[1] - T_heatPort, T_heatPort - data.trusted_temperature[2], // if bounded_temperature
      -1}) > 0;
    assert(not beyond_data, "The cell is extrapolating beyond its data: see the trusted ranges in its record",
      AssertionLevel.warning);
    // end if
    annotation (
      defaultComponentName="cell",
      Icon(graphics={
        Line(points={{-90,0},{90,0}}, color={0,0,255}),
        Rectangle(extent={{-70,14},{-60,-14}}, lineColor={0,0,255}, fillColor={0,0,255}, fillPattern=FillPattern.Solid),
        Rectangle(extent={{-60,36},{70,-36}}, lineColor={0,0,255}, fillColor={255,255,255},
          fillPattern=FillPattern.Solid),
        Ellipse(extent={{-48,22},{-4,-22}}, lineColor={191,0,0}, fillColor={255,170,170}, fillPattern=FillPattern.Solid),
        Ellipse(extent={{14,22},{58,-22}}, lineColor={64,64,64}, fillColor={175,175,175}, fillPattern=FillPattern.Solid),
        Line(visible=useHeatPort, points={{0,-100},{0,-36}}, color={127,0,0}, pattern=LinePattern.Dot),
        Text(extent={{-150,90},{150,50}}, textString="%name", textColor={0,0,255})}),
      Documentation(info="<html>
<p>Each electrode is one spherical particle in which lithium diffuses. The cell starts at rest at
<code>initial_soc</code>. It does not stop at its voltage limits.</p>
<p>Connect <code>heatPort</code> to a heat capacitor or a temperature source, or set <code>useHeatPort = false</code>
and give <code>T</code>. The cell has no heat capacity of its own; see <code>Examples.Resistor</code>.</p>
// if basic
<p><b>This cell is isothermal.</b> It has the basic physics, so it gives off heat, but its voltage is always that at
<code>data.reference_temperature</code>, whatever <code>T</code> or the temperature of <code>heatPort</code>.</p>
// end if
</html>"));
  end Cell;

  // if observer
  block Observer "The polytopic state-of-charge observer of Khalil, Postoyan and Rael, for one cell"
    extends Modelica.Blocks.Icons.Block;
    extends Internal.PartialCell(
      initial_soc=0.5,
      data(positive(empty=$observer_empty, full=$observer_full)),
      negative(observed=true, mean_correction=gain.soc*window[1]*residual, mode_correction=gain.negative*residual),
      positive(observed=true, mean_correction=gain.soc*window[2]*residual, mode_correction=gain.positive*residual));
    parameter Real gain_scale(min=0) = 1 "Factor on the designed gain";
    final parameter Gain gain "The designed gain";
    final parameter Boolean certified = gain_scale >= gain.least_scale and gain_scale <= gain.most_scale
      and max(abs({capacity_scale - 1, diffusivity_scale_neg - 1, diffusivity_scale_pos - 1, lithium_loss,
        active_material_loss_neg, active_material_loss_pos})) <= 0
      "The design's certificate was verified for these parameters";
    Modelica.Blocks.Interfaces.RealInput current(unit="A") "Measured current, positive in discharge"
      annotation (Placement(transformation(extent={{-140,40},{-100,80}})));
    Modelica.Blocks.Interfaces.RealInput voltage(unit="V") "Measured voltage; zero or less counts as no reading"
      annotation (Placement(transformation(extent={{-140,-20},{-100,20}})));
    // if extended
    Modelica.Blocks.Interfaces.RealInput temperature(unit="K") "Measured cell temperature"
      annotation (Placement(transformation(extent={{-140,-80},{-100,-40}})));
    // end if
    Modelica.Blocks.Interfaces.RealOutput soc_estimate(unit="1") "Estimated state of charge"
      annotation (Placement(transformation(extent={{100,30},{120,50}})));
    Modelica.Blocks.Interfaces.RealOutput voltage_estimate(unit="V") "Terminal voltage of the estimated state"
      annotation (Placement(transformation(extent={{100,-50},{120,-30}})));
    SI.Voltage residual "What the gain acts on";
  equation
    cell_current = current;
    cell_temperature = temperature; // if extended
    residual = if noEvent(voltage > 0) then gain_scale*(voltage - cell_voltage) else 0;
    soc_estimate = soc;
    voltage_estimate = cell_voltage;
    annotation (
      defaultComponentName="observer",
      Icon(graphics={Text(extent={{-80,40},{80,-40}}, textString="SOC", textColor={0,0,127})}),
      Documentation(info="<html>
<p>A copy of the cell's equations, whose states are corrected in proportion to the error of its voltage. It takes the
amount of lithium to be that of the full cell. Give it the current and the voltage of one cell.</p>
</html>"));
  end Observer;

  // end if
  package Examples "Models that run"
    extends Modelica.Icons.ExamplesPackage;

    model Resistor "A module discharges through a resistor, and warms"
      extends Modelica.Icons.Example;
      parameter SI.Temperature ambient_temperature = cell.data.reference_temperature "Also the cells' at the start";
      parameter SI.HeatCapacity heat_capacity = $heat_capacity;
      parameter SI.ThermalConductance conductance = $cooling;
      Cell cell(series=12, parallel=2, initial_soc=0.9)
        annotation (Placement(transformation(origin={-20,0}, extent={{-10,10},{10,-10}}, rotation=270)));
      Modelica.Electrical.Analog.Basic.Resistor load(R=$load_resistance*cell.series/cell.parallel) "It draws about 1C"
        annotation (Placement(transformation(origin={-60,0}, extent={{-10,-10},{10,10}}, rotation=270)));
      Modelica.Electrical.Analog.Basic.Ground ground
        annotation (Placement(transformation(extent={{-50,-40},{-30,-20}})));
      Modelica.Thermal.HeatTransfer.Components.HeatCapacitor mass(
        C=cell.series*cell.parallel*heat_capacity, T(start=ambient_temperature, fixed=true))
        annotation (Placement(transformation(extent={{0,0},{20,20}})));
      Modelica.Thermal.HeatTransfer.Components.ThermalConductor cooling(G=cell.series*cell.parallel*conductance)
        annotation (Placement(transformation(extent={{30,-10},{50,10}})));
      Modelica.Thermal.HeatTransfer.Sources.FixedTemperature ambient(T=ambient_temperature)
        annotation (Placement(transformation(extent={{80,-10},{60,10}})));
    equation
      connect(cell.p, load.p) annotation (Line(points={{-20,10},{-20,20},{-60,20},{-60,10}}, color={0,0,255}));
      connect(cell.n, ground.p) annotation (Line(points={{-20,-10},{-20,-20},{-40,-20}}, color={0,0,255}));
      connect(load.n, ground.p) annotation (Line(points={{-60,-10},{-60,-20},{-40,-20}}, color={0,0,255}));
      connect(cell.heatPort, mass.port) annotation (Line(points={{-10,0},{10,0}}, color={191,0,0}));
      connect(mass.port, cooling.port_a) annotation (Line(points={{10,0},{30,0}}, color={191,0,0}));
      connect(cooling.port_b, ambient.port) annotation (Line(points={{50,0},{60,0}}, color={191,0,0}));
      annotation (experiment(StopTime=1800, Interval=1, Tolerance=1e-6));
    end Resistor;

    model Pulses "One cell at a fixed temperature, under pulses of discharge and of charge"
      extends Modelica.Icons.Example;
      Cell cell(useHeatPort=false, initial_soc=0.9)
        annotation (Placement(transformation(origin={0,0}, extent={{-10,10},{10,-10}}, rotation=270)));
      Modelica.Blocks.Sources.Pulse demand(
        amplitude=2.5*cell.data.capacity/3600, offset=-0.5*cell.data.capacity/3600, period=120) "2C out, then C/2 in"
        annotation (Placement(transformation(extent={{-90,-10},{-70,10}})));
      Modelica.Electrical.Analog.Sources.SignalCurrent load
        annotation (Placement(transformation(origin={-40,0}, extent={{-10,10},{10,-10}}, rotation=270)));
      Modelica.Electrical.Analog.Basic.Ground ground
        annotation (Placement(transformation(extent={{-30,-40},{-10,-20}})));
    equation
      connect(demand.y, load.i) annotation (Line(points={{-69,0},{-52,0}}, color={0,0,127}));
      connect(cell.p, load.p) annotation (Line(points={{0,10},{0,20},{-40,20},{-40,10}}, color={0,0,255}));
      connect(cell.n, ground.p) annotation (Line(points={{0,-10},{0,-20},{-20,-20}}, color={0,0,255}));
      connect(load.n, ground.p) annotation (Line(points={{-40,-10},{-40,-20},{-20,-20}}, color={0,0,255}));
      annotation (experiment(StopTime=1800, Interval=1, Tolerance=1e-6));
    end Pulses;
    // if observer

    model Estimation "The observer finds the state of charge from a wrong start"
      extends Pulses;
      Observer observer(initial_soc=0.5) annotation (Placement(transformation(extent={{60,-10},{80,10}})));
      Modelica.Electrical.Analog.Sensors.VoltageSensor sensor
        annotation (Placement(transformation(origin={30,0}, extent={{-10,10},{10,-10}}, rotation=270)));
      // if extended
      Modelica.Blocks.Sources.Constant temperature(k=cell.T)
        annotation (Placement(transformation(extent={{20,-50},{40,-30}})));
      // end if
      output Real soc_error = observer.soc - cell.soc "The estimate less the truth";
    equation
      connect(cell.p, sensor.p) annotation (Line(points={{0,10},{0,20},{30,20},{30,10}}, color={0,0,255}));
      connect(cell.n, sensor.n) annotation (Line(points={{0,-10},{0,-20},{30,-20},{30,-10}}, color={0,0,255}));
      connect(sensor.v, observer.voltage) annotation (Line(points={{41,0},{58,0}}, color={0,0,127}));
      connect(demand.y, observer.current)
        annotation (Line(points={{-69,0},{-60,0},{-60,30},{50,30},{50,6},{58,6}}, color={0,0,127}));
      // if extended
      connect(temperature.y, observer.temperature)
        annotation (Line(points={{41,-40},{50,-40},{50,-6},{58,-6}}, color={0,0,127}));
      // end if
      annotation (experiment(StopTime=1800, Interval=1, Tolerance=1e-6));
    end Estimation;
    // end if
  end Examples;

  package Internal "The equations that the components share"
    extends Modelica.Icons.InternalPackage;
    constant Real R(unit="J/(mol.K)") = $gas_constant "The gas constant, to the digits that the cell's numbers assume";
    constant Real F(unit="C/mol") = $faraday "Faraday's constant, likewise";

    partial block PartialCell "One cell: its voltage follows from its current"
      parameter Data data "The cell's numbers" annotation (Dialog(tab="Advanced"));
      parameter Real initial_soc(min=0, max=1) = 1 "State of charge at the start, at rest";
      // if hysteresis
      parameter Real initial_hysteresis(min=-1, max=1) = data.initial_hysteresis
        "Branch of the open-circuit voltage at the start: 1 after a charge, -1 after a discharge";
      // end if
      parameter SI.Resistance series_resistance(min=0) = data.series_resistance
        "Resistance in series with one cell, such as tabs and wiring";
      $condition_parameters

      SI.Current cell_current "Current of one cell, positive in discharge";
      SI.Voltage cell_voltage "Terminal voltage of one cell";
      SI.Temperature cell_temperature(start=data.reference_temperature) "Temperature of the cell"; // if extended
      output Real soc(unit="1") "State of charge, from the negative electrode's mean stoichiometry";
      output SI.Voltage anode_potential "Negative electrode against lithium, at the separator; below 0 it can plate"; // if electrodes
      SI.Voltage loss "Voltage lost under load, but for diffusion, before resistance_scale";
      SI.Current reaction_current "The current that the reactions carry";
      // if double_layer
      SI.Current double_layer(start=0, fixed=true) "The double layer's charge, as the current that it drives";
      // end if
      SI.Voltage lag[size(data.lag_time, 1)](each start=0, each fixed=true, each nominal=0.1) "Slow polarisations"; // if lags

    protected // if no_electrodes
      // The two electrodes are only a way to write the whole cell's curve. Their values are not physical. // if no_electrodes
      Electrode negative(
        data=data.negative,
        initial_mean=empty[1] + window[1]*initial_soc,
        initial_branch=-initial_hysteresis, // if hysteresis
        charge=data.negative.charge*capacity_scale*kept[1],
        diffusivity_scale=diffusivity_scale_neg,
        reaction_scale=reaction_rate_scale_neg*kept[1],
        coldness=coldness, // if extended
        warming=cell_temperature - data.reference_temperature, // if entropic
        thermal_voltage=thermal_voltage,
        current=cell_current,
        reaction_current=reaction_current) "It gives up lithium in discharge";
      Electrode positive(
        data=data.positive,
        initial_mean=empty[2] + window[2]*initial_soc,
        initial_branch=initial_hysteresis, // if hysteresis
        charge=data.positive.charge*capacity_scale*kept[2],
        diffusivity_scale=diffusivity_scale_pos,
        reaction_scale=reaction_rate_scale_pos*kept[2],
        coldness=coldness, // if extended
        warming=cell_temperature - data.reference_temperature, // if entropic
        thermal_voltage=thermal_voltage,
        current=-cell_current,
        reaction_current=-reaction_current) "It takes up lithium in discharge";
    protected
      parameter Real kept[2] = {1 - active_material_loss_neg, 1 - active_material_loss_pos}
        "What is left of the negative and the positive active material";
      parameter Boolean aged = max(abs({lithium_loss, active_material_loss_neg, active_material_loss_pos})) > 0;
      parameter Real empty[2] = if aged then agedLimit(data.negative, data.positive, kept, lithium_loss, 0)
        else {data.negative.empty, data.positive.empty} "Stoichiometries at SOC 0";
      parameter Real full[2] = if aged then agedLimit(data.negative, data.positive, kept, lithium_loss, 1)
        else {data.negative.full, data.positive.full} "Stoichiometries at SOC 1";
      parameter Real window[2] = {max(full[1] - empty[1], 0.001), min(full[2] - empty[2], -0.001)};
      Real coldness(unit="mol/J") = (1/cell_temperature - 1/data.reference_temperature)/R // if extended
        "A rate with the activation energy E goes with exp(-E*coldness)"; // if extended
      SI.Voltage thermal_voltage = 2*R/F*cell_temperature "2RT/F"; // if extended
      parameter SI.Voltage thermal_voltage = 2*R/F*data.reference_temperature "2RT/F"; // if basic
      // if electrodes
      SI.Voltage liquid_drop "In the electrolyte, from the negative electrode's mean to the separator";
      Real salt = min(max(negative.salt_change, -3), 3) "Bounded, for the anode's potential"; // if extended
      Real spread "How far the particles' stoichiometries spread either side of the surface's"; // if extended
      // end if
    equation
      soc = (negative.mean - empty[1])/window[1];
      cell_voltage = positive.potential - negative.potential - resistance_scale*loss;
      loss = negative.overpotential - positive.overpotential
        + thermal_voltage*data.anion_share*log(negative.salt/positive.salt) // if extended
        + sum(lag) // if lags
        + cell_current*series_resistance
          *exp(data.series_activation*coldness) // if extended
        + cell_current*data.liquid_resistance
          *exp(data.liquid_activation*coldness) // if extended
        + cell_current*data.solid_resistance;
      reaction_current = cell_current; // if no_double_layer
      // if double_layer
      reaction_current =
        exp(-data.double_layer_activation*coldness)* // if extended
        double_layer;
      data.double_layer_time*der(double_layer) = cell_current - reaction_current;
      // end if
      // if lags
      for k in 1:size(data.lag_time, 1) loop
        data.lag_time[k]*der(lag[k]) =
          - lag[k]
            *exp(-data.lag_activation[k]*coldness) // if extended
          + data.lag_resistance[k]*cell_current;
      end for;
      // end if
      // if electrodes

      // A real reaction crowds towards the separator. The constants that allow for it come from porous-electrode runs.
      liquid_drop =
        thermal_voltage*data.anode_salt*salt + // if extended
        exp(data.liquid_activation*coldness)* // if extended
        data.anode_resistance*cell_current;
      spread = 0.35*max(negative.surface - 0.1, 0)*noEvent(abs(liquid_drop)/(abs(liquid_drop) + 0.03)); // if extended
      anode_potential = negative.potential
        + (openCircuit(data.negative, negative.surface - spread) - 2*openCircuit(data.negative, negative.surface) // if extended
          + openCircuit(data.negative, min(negative.surface + spread, max(negative.surface, data.negative.high))))/3 // if extended
        + resistance_scale*(liquid_drop/(1 + noEvent(abs(liquid_drop))/0.5) + thermal_voltage*Modelica.Math.asinh(
          sqrt(negative.salt)*exp(-0.75*salt)* // if extended
          reaction_current/(2*negative.exchange_current)));
      // end if
    end PartialCell;

    block Electrode "One spherical particle, and the reaction at its surface"
      parameter ElectrodeData data;
      parameter Real initial_mean "Stoichiometry at the start";
      parameter Real initial_branch "Branch of the potential at the start"; // if hysteresis
      parameter SI.ElectricCharge charge "Between stoichiometry 0 and 1";
      parameter Real diffusivity_scale "Factor on the diffusivity";
      parameter Real reaction_scale "Factor on the exchange current";
      parameter Boolean observed = false "Whether an observer corrects it" annotation (Evaluate=true); // if observer
      final parameter Integer n = size(data.mode_rate, 1) "Number of diffusion modes";

      input SI.Current current "Positive while lithium leaves";
      input SI.Current reaction_current "The same, as the reaction sees it";
      input SI.Voltage thermal_voltage "2RT/F";
      input Real coldness(unit="mol/J") "A rate with the activation energy E goes with exp(-E*coldness)"; // if extended
      input SI.TemperatureDifference warming "Above the reference temperature"; // if entropic
      input Real mean_correction(unit="1/s") = 0 "What an observer adds to the rate of the mean"; // if observer
      input Real mode_correction[n](each unit="1/s") = zeros(n) "And to the rate of each mode"; // if observer

      Real mean(start=initial_mean, fixed=true) "Mean stoichiometry";
      Real mode[n](each start=0, each fixed=true, each nominal=0.01) "Diffusion modes, the slowest first";
      // if observer
      Real correction[if observed then n else 0](each start=0, each fixed=true, each nominal=0.01)
        "What an observer has added to the modes. It decays at the rates that its gain was designed for";
      // end if
      Real surface "Stoichiometry at the surface";
      Real branch(start=initial_branch, fixed=true) "Hysteresis: 1 after giving up lithium, -1 after taking it up"; // if hysteresis
      Real salt_change(start=0, fixed=true, nominal=0.1) "Relative change of the electrolyte's concentration"; // if extended
      Real salt = max(1 + salt_change, 0.01) "That concentration over its initial value"; // if extended
      SI.Current exchange_current "Of the whole electrode";
      SI.Voltage overpotential "Of the reaction";
      SI.Voltage potential "Open-circuit potential at the surface";
      SI.Voltage rested_potential "Open-circuit potential of the mean, midway between any branches";
      Real rested_entropic(unit="V/K") = entropic(data, mean) "Its slope with temperature"; // if entropic
      Real room "Negative once the electrode has left the range of its equations";
    protected
      Real filling(unit="1/s") = -current/charge "The rate at which the current changes the mean";
      Real speed[n] "Factor on each mode's rate";
      Real profile[n + 1] "Stoichiometry from the centre to the surface: each mode spans one stretch"; // if varying_diffusivity
    equation
      der(mean) =
        mean_correction + // if observer
        filling;
      surface = mean
        + sum(correction) // if observer
        + sum(mode);
      profile[1] = mean - 1.5*mode[1]; // if varying_diffusivity
      for k in 1:n loop
        der(mode[k]) = data.mode_gain[k]*filling - speed[k]*data.mode_rate[k]*mode[k];
        profile[k + 1] = (if k == 1 then mean else profile[k]) + mode[k]; // if varying_diffusivity
        speed[k] =
          average(data.diffusivity_factor, data.diffusivity_integral, profile[k], profile[k + 1])* // if varying_diffusivity
          exp(-data.diffusivity_activation*coldness)* // if extended
          diffusivity_scale;
      end for;
      // if observer
      for k in 1:size(correction, 1) loop
        der(correction[k]) = mode_correction[k] - diffusivity_scale*data.mode_rate[k]*correction[k];
      end for;
      // end if
      der(branch) = -data.hysteresis_decay*(filling + branch*noEvent(abs(filling))); // if hysteresis
      // if extended
      data.salt_time*der(salt_change) = data.salt_gain*current - exp(-data.salt_activation*coldness)*salt_change;
      // end if

      exchange_current =
        sqrt(max(surface*(1 - surface), 1e-6)*salt)*exp(-data.reaction_activation*coldness)* // if extended
        lookup(data.reaction_factor, surface)* // if varying_reaction
        reaction_scale*data.exchange_current;
      overpotential = thermal_voltage*Modelica.Math.asinh(reaction_current/(2*exchange_current));
      potential =
        branch*lookup(data.half_gap, surface) + // if hysteresis
        warming*entropic(data, surface) + // if entropic
        openCircuit(data, surface);
      rested_potential =
        warming*rested_entropic + // if entropic
        openCircuit(data, mean);
      room = min({
        1 + salt_change - 0.01, // if extended
        surface - data.low, data.high - surface});
    end Electrode;

    record ElectrodeData "One electrode. Each table holds values on an even grid of stoichiometry"
      extends Modelica.Icons.Record;
      parameter SI.ElectricCharge charge "Between stoichiometry 0 and 1";
      parameter Real empty "Stoichiometry at SOC 0";
      parameter Real full "Stoichiometry at SOC 1";
      parameter Real mode_rate[:](each unit="1/s") "Rate at which each diffusion mode decays";
      parameter Real mode_gain[:] "How each mode follows the mean";
      parameter SI.Current exchange_current "Of the whole electrode, before its factors";
      // if extended
      parameter SI.MolarEnergy diffusivity_activation "Activation energy of the diffusivity";
      parameter SI.MolarEnergy reaction_activation "Activation energy of the exchange current";
      parameter Real salt_gain(unit="1/A") "Steady relative change of the electrolyte's concentration";
      parameter SI.Time salt_time "Its time constant";
      parameter SI.MolarEnergy salt_activation "Activation energy of the electrolyte's diffusivity";
      // end if
      parameter Real hysteresis_decay "How fast the branch changes, per unit of stoichiometry"; // if hysteresis
      parameter Real low "Least stoichiometry of the open-circuit potential";
      parameter Real high "Greatest stoichiometry of the open-circuit potential";
      parameter SI.Voltage ocp[:] "Open-circuit potential at the reference temperature, from low to high";
      parameter Real entropic[:](each unit="V/K") "Its slope with temperature, from low to high"; // if entropic
      parameter SI.Voltage half_gap[:] "Half the gap between the branches, from 0 to 1"; // if hysteresis
      parameter Real reaction_factor[:] "Factor on the exchange current, from 0 to 1"; // if varying_reaction
      parameter Real diffusivity_factor[:] "Factor on the diffusivity, from 0 to 1"; // if varying_diffusivity
      parameter Real diffusivity_integral[:] "Integral of that factor from 0, on the same grid"; // if varying_diffusivity
    end ElectrodeData;

    record CellData "One cell at its reference temperature"
      extends Modelica.Icons.Record;
      parameter SI.ElectricCharge capacity(displayUnit="A.h") "From SOC 0 to 1; for information";
      parameter SI.Voltage voltage_min "Lower limit; for information";
      parameter SI.Voltage voltage_max "Upper limit; for information";
      parameter SI.Temperature reference_temperature "At which the numbers hold";
      parameter Real fullest "State of charge beyond which the cell is past full";
      // if fitted
      parameter SI.Current trusted_current[2] "The range of the logs that the cell was fitted to, with a margin";
      parameter SI.Current trusted_sustained[2] "The same for a current that lasts";
      parameter Real trusted_soc[2] "The same for the state of charge";
      // end if
      parameter SI.Temperature trusted_temperature[2] "What the cell's data cover"; // if bounded_temperature
      parameter Real initial_hysteresis "Branch of the open-circuit voltage at the start"; // if hysteresis
      parameter SI.Resistance series_resistance "Of tabs and wiring";
      parameter SI.Resistance solid_resistance "Of the electrodes";
      parameter SI.Resistance liquid_resistance "Of the electrolyte";
      parameter SI.Resistance anode_resistance "Of the electrolyte, from the negative electrode's mean to the separator";
      // if extended
      parameter Real anode_salt "Polarisation over that stretch, in 2RT/F for each unit of the salt's change";
      parameter Real anion_share "1 less the transference number, times the thermodynamic factor";
      parameter SI.MolarEnergy series_activation "Activation energy of the series conductance";
      parameter SI.MolarEnergy liquid_activation "Activation energy of the electrolyte's conductivity";
      // end if
      // if double_layer
      parameter SI.Time double_layer_time "The reactions see the current through a lag of this length";
      parameter SI.MolarEnergy double_layer_activation "Activation energy of that lag's rate"; // if extended
      // end if
      // if lags
      parameter SI.Resistance lag_resistance[:] "Resistance of each slow polarisation";
      parameter SI.Time lag_time[:] "Its time constant";
      parameter SI.MolarEnergy lag_activation[:] "Activation energy of its conductance"; // if extended
      // end if
      parameter ElectrodeData negative "The negative electrode";
      parameter ElectrodeData positive "The positive electrode";
    end CellData;

    function line "A table on an even grid from 0 to 1, extended by its end lines"
      extends Modelica.Icons.Function;
      input Real table[:];
      input Real x;
      output Real y;
    protected
      Real position = x*(size(table, 1) - 1);
      Integer k = min(max(integer(position), 0), size(table, 1) - 2);
    algorithm
      y := table[k + 1] + (position - k)*(table[k + 2] - table[k + 1]);
    end line;
    // if lookup

    function lookup "A table on an even grid from 0 to 1, held beyond its ends"
      extends Modelica.Icons.Function;
      input Real table[:];
      input Real x;
      output Real y;
    algorithm
      y := line(table, min(max(x, 0), 1));
    end lookup;
    // end if
    // if varying_diffusivity

    function area "The integral of such a table from 0 to x"
      extends Modelica.Icons.Function;
      input Real table[:];
      input Real integral[:] "Up to each point of the grid";
      input Real x;
      output Real y;
    protected
      Integer intervals = size(table, 1) - 1;
      Integer k = min(max(integer(x*intervals), 0), intervals - 1);
    algorithm
      y := integral[k + 1] + (x - k/intervals)*(table[k + 1] + line(table, x))/2;
    end area;

    function average "The mean of such a table between two points"
      extends Modelica.Icons.Function;
      input Real table[:];
      input Real integral[:] "Up to each point of the grid";
      input Real one;
      input Real other;
      output Real y;
    protected
      Real a = min(max(one, 0), 1);
      Real b = min(max(other, 0), 1);
    algorithm
      y := if abs(b - a) < 1e-4 then line(table, (a + b)/2)
        else (area(table, integral, b) - area(table, integral, a))/(b - a);
    end average;
    // end if

    function openCircuit "An electrode's open-circuit potential at the reference temperature"
      extends Modelica.Icons.Function;
      input ElectrodeData data;
      input Real stoichiometry;
      output SI.Voltage potential;
    algorithm
      potential := line(data.ocp, (stoichiometry - data.low)/(data.high - data.low));
    end openCircuit;
    // if entropic

    function entropic "The slope of that potential with temperature"
      extends Modelica.Icons.Function;
      input ElectrodeData data;
      input Real stoichiometry;
      output Real slope(unit="V/K");
    algorithm
      slope := lookup(data.entropic, (stoichiometry - data.low)/(data.high - data.low));
    end entropic;
    // end if

    function agedLimit "The stoichiometries at which the aged electrodes give the new cell's voltage at this SOC"
      extends Modelica.Icons.Function;
      input ElectrodeData negative;
      input ElectrodeData positive;
      input Real kept[2] "What is left of each active material";
      input Real lithium_loss;
      input Real soc;
      output Real stoichiometry[2];
    protected
      Real x = negative.empty + (negative.full - negative.empty)*soc;
      Real y = positive.empty + (positive.full - positive.empty)*soc;
      SI.Voltage wanted = openCircuit(positive, y) - openCircuit(negative, x);
      SI.ElectricCharge lithium = (1 - lithium_loss)*(negative.charge*x + positive.charge*y);
      SI.ElectricCharge store_neg = kept[1]*negative.charge;
      SI.ElectricCharge store_pos = kept[2]*positive.charge;
      Real least = min(max((lithium - store_pos*max(positive.high, y))/store_neg, min(negative.low, x)),
        max(negative.high, x)) "An electrode that reaches the end of its curve ends the window there";
      Real most = max(min((lithium - store_pos*min(positive.low, y))/store_neg, max(negative.high, x)), least);
    algorithm
      for bisection in 1:40 loop
        x := (least + most)/2;
        y := (lithium - store_neg*x)/store_pos;
        if openCircuit(positive, y) - openCircuit(negative, x) < wanted then
          least := x;
        else
          most := x;
        end if;
      end for;
      stoichiometry := {x, y};
    end agedLimit;
  end Internal;
  // if observer

  record Gain "The observer's gain, per volt of error and per second"
    extends Modelica.Icons.Record;
    parameter Real soc(unit="1/(V.s)") = $soc_gain "On the state of charge";
    parameter Real negative[:](each unit="1/(V.s)") = $negative_gain "On the negative electrode's modes";
    parameter Real positive[:](each unit="1/(V.s)") = $positive_gain "On the positive electrode's modes";
    parameter Real least_scale = $least_scale "The least factor on this gain that is certified";
    parameter Real most_scale = $most_scale "The greatest";
  end Gain;
  // end if

  record Data "The numbers of this cell"
    extends Internal.CellData$numbers;
  end Data;

  annotation (uses(Modelica(version="4.0.0")), Documentation(info=$documentation));
end $name;
