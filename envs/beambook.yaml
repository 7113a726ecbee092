# The environment of the rules, for --sdm conda. A test keeps it equal to pyproject.toml.
# A run uses a copy of it that asks for the running version of Python.
# beambook itself is added by beambook.post-deploy.sh, which Snakemake runs after creating it.
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - cftime>=1.6.4
      - clarabel>=0.10
      - cloudpickle>=3
      - cvxpy>=1.7
      - filelock>=3.16
      - google-crc32c>=1.6
      - h5py>=3.12
      - lazy-loader>=0.4
      - matplotlib>=3.9
      - mosek>=11; sys_platform != 'darwin' or platform_machine != 'x86_64'
      - netcdf4>=1.7
      - numpy>=2.1
      - pandas[output-formatting]>=2.2
      - protobuf>=4.25
      - psutil>=6
      - pydantic>=2.9
      - pylatexenc>=2.10
      - pyyaml>=6
      - scipy>=1.15
      - seaborn>=0.13
      - snakemake[reports]>=9.20,<10
      - threadpoolctl>=3.5
      - tqdm>=4.66
      - xarray>=2025.1
