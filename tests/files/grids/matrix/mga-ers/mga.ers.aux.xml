<PAMDataset>
  <Metadata>
    <MDI key="AREA_OR_POINT">Area</MDI>
  </Metadata>
</PAMDataset>
