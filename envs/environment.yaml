# conda env create -f envs/environment.yaml && conda activate unshuffle && pip install --no-deps -e .
name: unshuffle
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
