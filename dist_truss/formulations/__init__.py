"""Each formulation gives the interior-point loop its Newton system, and a start for each new bar."""
